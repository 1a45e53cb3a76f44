"""Numbers and findings as the page words them."""

import math
import re
from collections.abc import Mapping
from typing import Any, Protocol

from pilotlab.analysis.quantities import quantity_of
from pilotlab.analysis.result import Result
from pilotlab.analysis.summary import Summary
from pilotlab.analysis.winners import Win, wins
from pilotlab.config.curves import Curve
from pilotlab.model.errors import spans
from pilotlab.model.options import spelled

_MOST_NAMED = 3
_MARKUP = re.compile(r"(<(script|style|title|svg|option)\b.*?</\2>|<[^>]*>)", re.DOTALL)
_EQUATION = re.compile(r"\b[βαKJQM] = [−\d.]*\d(?:–\d+)?")


class Interval(Protocol):
    @property
    def low(self) -> float: ...
    @property
    def high(self) -> float: ...


def signed(value: float, digits: int = 1) -> str:
    return (f"{value:+z.{digits}f}" if abs(value) < 1e5 else f"{value:+.0e}").replace("-", "−")


def is_finite(value: float | None) -> bool:
    """A lead over zero is NaN, or None once it has been stored."""
    return value is not None and math.isfinite(value)


def percent(value: float, digits: int = 1) -> str:
    return f"{signed(value, digits)}%" if is_finite(value) else "undefined"


def interval(estimate: Interval, digits: int = 1) -> str:
    """An end that rounds to zero gets more digits, since a verdict may rest on its sign."""

    def end(value: float) -> str:
        return signed(value, next((n for n in range(digits, 5) if round(value, n)), digits))

    if not is_finite(estimate.high):
        return f"{end(estimate.low)} or more"
    return f"{end(estimate.low)} to {end(estimate.high)}"


def value_of(result: Result, statistic: str, digits: int = 3) -> str:
    """Without its unit. A rate at which no error was seen is given as its upper bound."""
    value = result[statistic].value
    if quantity_of(statistic).is_own:
        return f"{value:.4g}".replace("-", "−")
    if not quantity_of(statistic).is_share:
        return f"{value:.{digits}f}".replace("-", "−")
    return f"{value:.3g}" if value else f"below {result.intervals[statistic][2]:.2g}"


def with_interval(result: Result, statistic: str) -> str:
    """For a table."""
    (value, low, high), quantity = result.intervals[statistic], quantity_of(statistic)
    if quantity.is_share:
        return value_of(result, statistic) + f" ({low:.3g} to {high:.3g})" * bool(value)
    if quantity.is_own:
        return f"{value:.4g} ({low:.4g} to {high:.4g})".replace("-", "−")
    text = "{0:.{3}f} ({1:.{3}f} to {2:.{3}f})".format(value, low, high, 2 if quantity.in_db else 3)
    return text.replace("-", "−") if is_finite(value) else "no error"


def tally(counts: Mapping[str, int]) -> str:
    """Say how the paper's claims fare, from the number with each verdict."""
    forms = {"fails": ("fails", "fail"), "inconclusive": ("is inconclusive", "are inconclusive")}
    forms["untested"] = "is untested", "are untested"
    others = [f"{n} {words[n > 1]}" for name, words in forms.items() if (n := counts.get(name, 0))]
    held = f"{counts.get('holds', 0)} of the paper's {sum(counts.values())} claims hold"
    return " and ".join(filter(None, [", ".join([held, *others[:-1]]), *others[-1:]])) + "."


def unbroken(page: str) -> str:
    """Keep each "β = 1" of the page's text on one line."""
    pieces = _MARKUP.split(page)
    texts = (_EQUATION.sub(r'<span class="unbroken">\g<0></span>', text) for text in pieces[::3])
    return "".join(text + tag for text, tag in zip(texts, [*pieces[1::3], ""], strict=True))


def _where(summary: Summary, found: list[Win], total: int) -> str:
    """Name the settings, by each key's values if they are all the combinations of those."""
    if not summary.sweep:
        return f"K = {spans(win.best.users for win in found)}"
    places = [win.best.point | {"K": win.best.users} for win in found]
    values = {key: [*dict.fromkeys(place[key] for place in places)] for key in places[0]}

    def listed(by_key: Mapping[str, list[Any]]) -> str:
        shown = {k: [v if isinstance(v, str) else spelled(v) for v in by_key[k]] for k in by_key}
        return " and ".join(f"{key} = {' / '.join(texts)}" for key, texts in shown.items())

    if len(found) == total > 1:
        return f"all {total} settings"
    if math.prod(map(len, values.values())) == len(found) and max(map(len, values.values())) <= 4:
        return listed(values)
    first = listed({key: [value] for key, value in places[0].items()})
    return f"{len(found)} of {total} settings, such as {first}"


def _range(values: list[float], form: str) -> str:
    low, high = (form.format(value).replace("-", "−") for value in (min(values), max(values)))
    return low if low == high else f"{low} to {high}"


def _over_whom(won: list[Win], labels: dict[Curve, str]) -> str:
    rivals = [*dict.fromkeys(labels[win.runner_up.curve] for win in won if win.runner_up)]
    if len(rivals) > 2:
        return "the runner-up at each"
    return " or ".join(f"“{label}”" for label in rivals)


def _by_how_much(won: list[Win], rival: str) -> str:
    sizes = [win.lead.value for win in won if win.lead and win.lead.is_defined]
    if (quantity := quantity_of(won[0].statistic)).in_db:
        return f"by {_range([-size for size in sizes], '{:.2f}')} dB over {rival}"
    if quantity.is_share:
        return f"with {_range([-size for size in sizes], '{:.0f}%')} fewer errors than {rival}"
    if not sizes:
        return "where all others have zero"
    leads = _range(sizes, "{:.1f}%" if min(sizes) >= 0.1 else "{:.3f}%")
    return f"by {leads} over {rival}" + ", or over a rate of zero" * (len(sizes) < len(won))


def answer(summary: Summary, labels: dict[Curve, str], statistic: str) -> str:
    """Which curve wins, for a summary of one measure."""
    found, name = wins(summary, statistic), summary.quantity.ranked[statistic]
    best = "lowest" if summary.quantity.is_error else "highest"
    if not (contested := [win for win in found if win.runner_up]):
        ordered = sorted((win.best for win in found), key=lambda result: result[statistic].value)
        ends = dict.fromkeys(value_of(r, statistic, 2) for r in (ordered[0], ordered[-1]))
        unit = "" if summary.quantity.is_share else f" {summary.quantity.unit}"
        return f"The {name} is {' to '.join(ends)}{unit}, with no rival to compare."
    by_curve: dict[Curve, list[Win]] = {}
    for win in contested:
        if win.is_sure:
            by_curve.setdefault(win.best.curve, []).append(win)
    clauses: list[str] = []
    for curve, won in sorted(by_curve.items(), key=lambda item: -len(item[1]))[:_MOST_NAMED]:
        what = "wins" if clauses else f"has the {best} {name}"
        lead = _by_how_much(won, _over_whom(won, labels))
        clauses.append(f"“{labels[curve]}” {what} at {_where(summary, won, len(found))}, {lead}.")
    if len(by_curve) > _MOST_NAMED:
        clauses.append(f"{len(by_curve) - _MOST_NAMED} more win elsewhere.")
    if close := [win for win in contested if not win.is_sure]:
        reason = (
            "is too close to call" if close[0].has_enough_drops else "has too few drops to call"
        )
        clauses.append(f"The {name} {reason} at {_where(summary, close, len(found))}.")
    return " ".join(clauses)


def extremes(summary: Summary, labels: dict[Curve, str]) -> str:
    """For a metric of the user's. Only they know whether more is better, so it has no winner."""
    name = summary.quantity.first
    ordered = sorted(summary.results, key=lambda result: result[name].value)
    low, high = (f"{value_of(r, name)} for “{labels[r.curve]}”" for r in (ordered[0], ordered[-1]))
    span = low if low == high else f"from {low} to {high}"
    return f"The {summary.quantity.statistics[name][0]} is {span}."
