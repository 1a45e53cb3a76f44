"""Numbers and findings as the page words them."""

import math
import re
from typing import Protocol

from pilotlab.analysis.quantities import quantity_of
from pilotlab.analysis.summary import Result, Summary
from pilotlab.analysis.winners import Win, wins
from pilotlab.model.case import Curve
from pilotlab.model.errors import spans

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
    return f"{signed(estimate.low, digits)} to {signed(estimate.high, digits)}"


def value_of(result: Result, statistic: str, digits: int = 3) -> str:
    """Without its unit. A rate at which no error was seen is given as its upper bound."""
    value = result[statistic].value
    if not quantity_of(statistic).is_share:
        return f"{value:.{digits}f}".replace("-", "−")
    return f"{value:.3g}" if value else f"below {result.intervals[statistic][2]:.2g}"


def with_interval(result: Result, statistic: str) -> str:
    """Of an error, for a table."""
    estimate, (_, low, high) = result[statistic], result.intervals[statistic]
    if quantity_of(statistic).is_share:
        return value_of(result, statistic) + f" ({low:.3g} to {high:.3g})" * bool(estimate.value)
    return (
        f"{signed(estimate.value, 2)} ± {estimate.margin:.2f}"
        if estimate.is_defined
        else "no error"
    )


def unbroken(page: str) -> str:
    """Keep each "β = 1" of the page's text on one line."""
    pieces = _MARKUP.split(page)
    texts = (_EQUATION.sub(r'<span class="unbroken">\g<0></span>', text) for text in pieces[::3])
    return "".join(text + tag for text, tag in zip(texts, [*pieces[1::3], ""], strict=True))


def _where(summary: Summary, found: list[Win], total: int) -> str:
    if summary.sweep:
        return f"{len(found)} of {total} settings"
    return f"K = {spans(win.best.users for win in found)}"


def _range(values: list[float], form: str) -> str:
    low, high = (form.format(value).replace("-", "−") for value in (min(values), max(values)))
    return low if low == high else f"{low} to {high}"


def _by_how_much(won: list[Win]) -> str:
    sizes = [win.lead.value for win in won if win.lead and win.lead.is_defined]
    if (quantity := quantity_of(won[0].statistic)).in_db:
        return f"by {_range([-size for size in sizes], '{:.2f}')} dB"
    if quantity.is_share:
        return f"with {_range([-size for size in sizes], '{:.0f}%')} fewer errors"
    if not sizes:
        return "where all others have zero"
    leads = _range(sizes, "{:.1f}%" if min(sizes) >= 0.1 else "{:.3f}%")
    return f"by {leads}" + " or over a rate of zero" * (len(sizes) < len(won))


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
        clauses.append(
            f"“{labels[curve]}” {what} at {_where(summary, won, len(found))}, {_by_how_much(won)}."
        )
    if len(by_curve) > _MOST_NAMED:
        clauses.append(f"{len(by_curve) - _MOST_NAMED} more win elsewhere.")
    if close := [win for win in contested if not win.is_sure]:
        reason = (
            "is too close to call" if close[0].has_enough_drops else "has too few drops to call"
        )
        clauses.append(f"The {name} {reason} at {_where(summary, close, len(found))}.")
    return " ".join(clauses)
