"""A summary of one measure as a table, with each setting's best marked."""

import math

from pilotlab.analysis.result import Result
from pilotlab.analysis.summary import Summary
from pilotlab.analysis.winners import settings_of, wins
from pilotlab.config.curve_names import without_measure
from pilotlab.model.options import spelled
from pilotlab.report.table_formats import Entry, Row, Table


def _digits(summary: Summary, statistic: str) -> int:
    """Return enough decimals to show the usual interval's width."""
    ends = (result.intervals[statistic] for result in summary.results)
    widths = sorted(high - low for _, low, high in ends if high > low) or [0.1]
    return min(max(1 - math.floor(math.log10(widths[len(widths) // 2])), 0), 8)


def _cell(result: Result, statistic: str, digits: int, is_share: bool) -> tuple[str, str]:
    """Return the value and its interval. Where no error was seen, only the bound is known."""
    ends = result.intervals[statistic]
    value, low, high = (f"{end:.3g}" if is_share else f"{end:z.{digits}f}" for end in ends)
    if is_share and not ends[0]:
        return f"< {high}", ""
    return value.replace("-", "−"), f"({low}, {high})".replace("-", "−")


def table_of(summary: Summary, statistics: list[str]) -> Table:
    quantity, digits = summary.quantity, {name: _digits(summary, name) for name in statistics}
    ranked = [name for name in statistics if name != "gain_error_mean_db"]  # a bias has no best
    ranked = [] if quantity.is_own else ranked
    best = {(id(w.best), name): w for name in ranked for w in wins(summary, name) if w.rivals}

    def entry(result: Result, name: str) -> Entry:
        texts = _cell(result, name, digits[name], quantity.is_share)
        win = best.get((id(result), name))
        return Entry(*texts, is_best=True, is_sure=win.is_sure) if win else Entry(*texts)

    def row(result: Result) -> Row:
        place = map(spelled, (result.users, *(result.point[key] for key in summary.sweep)))
        label = without_measure(result.curve, summary.labels[result.curve])
        return Row([*place, label], [entry(result, name) for name in statistics])

    unit = "" if quantity.is_share or quantity.is_own else f" ({quantity.unit})"
    return Table(
        ["K", *summary.sweep, "Design"],
        [quantity.explored[name] + unit for name in statistics],
        [[*map(row, results)] for results in settings_of(summary)],
        f"Measure: {summary.measure_title}, with 95% intervals."
        + (" The best is bold, with a dagger if its lead is not sure." if ranked else ""),
    )
