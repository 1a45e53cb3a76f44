"""Which columns of a table are the stations. One that may be something else is never taken."""

from collections import Counter

import numpy as np

from pilotlab.model.array_types import Real
from pilotlab.model.errors import PilotlabError
from pilotlab.readers.maps import names
from pilotlab.readers.maps.columns import Column, unassigned, what_is_not_a_number
from pilotlab.readers.maps.hints import MapHints

_SAMPLE = 5000  # rows


def _samples(columns: list[Column]) -> list[Real]:
    """Their numbers, less one that many columns repeat: it may stand for no link."""
    samples = [c.values[:: 1 + len(c.values) // _SAMPLE] for c in columns]
    samples = [values[np.isfinite(values)] for values in samples]
    distinct, counts = np.unique(np.concatenate(samples), return_counts=True)
    common = distinct[counts.argmax()] if counts.size else np.nan
    if sum((values == common).sum() > 1 for values in samples) > 1:
        return [values[values != common] for values in samples]
    return samples


def _is_unlike_gains(values: Real, reference: Real) -> bool:
    """Whether the values cannot be gains or losses of the same kind as the reference."""
    usual, (low, middle, high) = np.median(reference), np.percentile(values, [25, 50, 75])
    if values[0] in (0, 1) and len(values) > 4 and (np.diff(values) == 1).all():
        return True  # it counts the rows
    if 0 <= usual < 1e-3:
        return bool(middle >= 1 or low < 0)
    if not 40 < abs(usual) < 300:
        return False
    levels = np.sign(usual) * values  # decibels of loss
    return bool(np.percentile(levels, 10) < 10 or high - low > 50 or 300 < abs(middle) != high)


def _is_unlike_family(values: Real, family: Real) -> bool:
    """A stricter test, for a column whose name is not of the pattern that the others share."""
    if np.median(family) < 1e-3 and min(family.min(), values.min()) >= 0:
        values, family = (np.log10(v[v > 0]) if v.any() else v for v in (values, family))
    is_among = family.min() <= np.median(values) <= family.max()
    return not (is_among and family.std() / 3 <= values.std() <= 3 * family.std())


def _odd_by_numbers(columns: list[Column], has_header: bool) -> list[Column]:
    stems = [names.stem(column.heading) for column in columns]
    ((stem, members),) = Counter(stems).most_common(1)
    has_family = has_header and members > 1
    samples, odd = _samples(columns), []
    for n, (column, values) in enumerate(zip(columns, samples, strict=True)):
        if (has_family and stems[n] == stem) or len(values) < 3:
            continue
        peers = [
            v for m, v in enumerate(samples) if m != n and (stems[m] == stem or not has_family)
        ]
        if len(reference := np.concatenate([[], *peers])) > 2 and (
            _is_unlike_gains(values, reference)
            or (has_family and _is_unlike_family(values, reference))
        ):
            odd.append(column)
    return odd


def _odd_by_names(columns: list[Column]) -> list[Column]:
    """If some headings say RSRP, say, then those that do not."""
    words = [names.gain_word(column.heading) for column in columns]
    first = next(filter(None, words), None)
    return [column for column, word in zip(columns, words, strict=True) if word != first]


def _check_ids_are_not_columns(columns: list[Column]) -> None:
    ids = [column.heading for column in columns if names.mentions_a_cell_id(column.heading)]
    gains = [column.heading for column in columns if names.gain_word(column.heading)]
    if len(set(ids) - set(gains)) > 1 and gains:
        raise PilotlabError(
            f"has cell ids under {names.listed(ids)}, so a column such as {gains[0]} holds a "
            "different station from row to row. Save it with a row for each link."
        )


def find(columns: list[Column], hints: MapHints, has_header: bool) -> list[Column]:
    headings = [column.heading for column in columns]
    if hints.stations:
        if not (places := names.matching(hints.stations, headings)):
            raise PilotlabError(
                f"has no columns named as in `stations`: it has {names.listed(headings)}."
            )
        return [columns[place] for place in places]
    if told := [column for column in columns if column.role == "gain"]:
        return told
    _check_ids_are_not_columns(columns)
    found = unassigned(columns)
    stems = {names.stem(column.heading) for column in found}
    for column in columns:  # so a station whose fields are all words is not passed over
        if column.role is None and column not in found and names.stem(column.heading) in stems:
            found = [c for c in columns if c in found or (c is column and has_header)]
    if gains := [column for column in found if names.gain_word(column.heading)]:
        found = [c for c in found if c in gains or not names.mentions_another_quantity(c.heading)]
    if not found:
        raise PilotlabError(
            f"has no column of gains among {names.listed(headings)}. Name them with `stations`."
            + what_is_not_a_number(columns)
        )
    if odd := _odd_by_names(found) or _odd_by_numbers(found, has_header):
        example = ", ".join([c.heading for c in found if c not in odd][:3] or headings[-2:])
        raise PilotlabError(
            f"has {'' if has_header else 'no header, and '}columns unlike the others, which may "
            f"not be stations: {names.listed([column.heading for column in odd])}. Say which are "
            f"with `stations`, as in [{example}]. `columns` names positions, and the stations of a "
            "table with a row for each link."
        )
    return found
