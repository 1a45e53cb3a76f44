"""Numbers that stand for no link, such as −200 or +100. Taken for gains, they give wrong rates."""

import numpy as np

from pilotlab.model.array_types import Real
from pilotlab.model.errors import PilotlabError
from pilotlab.readers.maps.hints import MapHints
from pilotlab.simulation.deployment.gain_map import FAINTEST_DB

_INAUDIBLE_DB = -200  # no receiver measures such a gain
_FEWEST_LEVELS = 10  # a map with fewer distinct gains is made by hand, and means what it says
_SAMPLE = 200_000  # points


def blanked(values: Real, marks: tuple[float | str, ...] | None) -> Real:
    """With NaN for these numbers, also where they were saved in single precision."""
    for mark in marks or ():
        if not isinstance(mark, str):
            values = np.where(np.isclose(values, mark, rtol=1e-6, atol=0), np.nan, values)
    return values


def _levels_db(values: Real, unit: str) -> Real:
    with np.errstate(divide="ignore", invalid="ignore"):
        return (
            10 * np.log10(values) if unit == "linear" else -values if unit == "loss_db" else values
        )


def without_marks(values: Real, unit: str, hints: MapHints, notices: list[str]) -> Real:
    """Look at the weakest and the strongest of (point, station) values.

    Such a mark is an extreme that stands apart from all other values, or that many links share.
    One that no receiver could measure is taken for no link. For any other the user must decide.
    """
    if hints.no_link == ():
        return values
    sample = values[:: 1 + len(values) // _SAMPLE]
    linked = sample[_levels_db(sample, unit) > FAINTEST_DB]
    distinct, counts = np.unique(linked, return_counts=True)
    if len(distinct) <= _FEWEST_LEVELS:
        return values
    levels = _levels_db(distinct, unit)
    for end, inner in ((0, 1), (-1, -2)):
        value, gap = distinct[end], abs(levels[end] - levels[inner])
        is_weak, is_round = levels[end] < levels[inner], value == float(f"{value:.4g}")
        others = np.delete(counts, end)
        is_piled = counts[end] >= max(0.02 * len(linked), 3 * np.median(others), 3)
        is_apart = gap >= (5 if is_weak else 15) if is_piled else is_round and gap >= 30
        if not (is_apart or (is_piled and is_weak and counts[end] > 2 * others.max())):
            continue
        at_each_point = (sample == value).sum(axis=1)
        is_regular = at_each_point.min() == at_each_point.max()  # as in a model made by hand
        found = f"{(values == value).sum():,} links of exactly {value:g}"
        if is_weak and is_apart and levels[end] <= _INAUDIBLE_DB + 1e-3:
            notices.append(f"Took the {found} for no link. Set `no_link` to [] if they are links.")
            return without_marks(blanked(values, (value,)), unit, hints, notices)
        if is_apart and not is_regular and not (is_weak and hints.no_link):
            raise PilotlabError(
                f"has {found}, {gap:.0f} dB {'weaker' if is_weak else 'stronger'} than any other. "
                f"If that stands for no link, give {value:g} in `no_link`. If they are real links, "
                "set `no_link` to []."
            )
        notices.append(f"Took the {found} for real ones. If they are not, set `no_link`.")
    return values
