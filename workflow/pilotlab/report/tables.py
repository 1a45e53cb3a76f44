"""A summary of one measure as a table, in LaTeX or Markdown. Users' labels stay text."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass

from pilotlab.analysis.summary import Result, Summary
from pilotlab.analysis.winners import settings_of, wins
from pilotlab.config.curve_names import without_measure
from pilotlab.model.options import spelled

_GREEK = dict(zip("αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ", (
    "alpha", "beta", "gamma", "delta", "epsilon", "zeta", "eta", "theta", "iota", "kappa", "lambda",
    "mu", "nu", "xi", "pi", "rho", "sigma", "tau", "upsilon", "phi", "chi", "psi", "omega", "Gamma",
    "Delta", "Theta", "Lambda", "Xi", "Pi", "Sigma", "Phi", "Psi", "Omega",
), strict=True))  # fmt: skip
_SIGNS = {"×": "times", "±": "pm", "≤": "le", "≥": "ge", "≈": "approx", "µ": "mu", "†": "dagger"}
_LATEX = str.maketrans(
    {
        sign: f"$\\{name}$"
        for sign, name in (_GREEK | _SIGNS | {"\\": "backslash", "~": "sim"}).items()
    }
    | {sign: f"\\{sign}" for sign in "&%$#_{}"}
    | {sign: f"${sign}$" for sign in "<>|"}
    | {"^": r"\^{}", "−": "$-$", "–": "--", "°": r"$^\circ$", "[": "{[}", "*": "{*}", '"': "''"}
)


def _latex_table(head: list[str], rows: list[list[str]], starts: list[int], texts: int) -> str:
    lines = [rf"\begin{{tabular}}{{{'l' * texts + 'r' * (len(head) - texts)}}}", r"\hline"]
    for number, row in enumerate([head, *rows], start=-1):
        lines += [r"\hline"] * (number in starts) + [" & ".join(row) + r" \\"]
    return "\n".join([*lines, r"\hline", r"\end{tabular}"])


def _markdown_table(head: list[str], rows: list[list[str]], starts: list[int], texts: int) -> str:
    rule = ["---"] * texts + ["---:"] * (len(head) - texts)
    return "\n".join(f"| {' | '.join(row)} |" for row in (head, rule, *rows))


@dataclass(frozen=True)
class Format:
    text: Callable[[str], str]
    bold: Callable[[str], str]
    table: Callable[[list[str], list[list[str]], list[int], int], str]
    note: Callable[[str], str]


FORMATS = {
    "markdown": Format(
        lambda text: re.sub(r"([\\`*_\[\]<>|~$&])", r"\\\1", " ".join(text.split())),
        "**{}**".format,
        _markdown_table,
        "\n\n{}\n".format,
    ),
    "latex": Format(
        lambda text: " ".join(text.split()).translate(_LATEX),
        "\\textbf{{{}}}".format,
        _latex_table,
        "\n% {}\n".format,
    ),
}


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
    return value.replace("-", "−"), f" ({low}, {high})".replace("-", "−")


def table_of(summary: Summary, statistics: list[str], form: Format) -> str:
    quantity, rows, starts = summary.quantity, list[list[str]](), list[int]()
    digits = {name: _digits(summary, name) for name in statistics}
    ranked = [name for name in statistics if name != "gain_error_mean_db"]  # a bias has no best
    best = {(id(w.best), name): w for name in ranked for w in wins(summary, name) if w.rivals}
    for results in settings_of(summary):
        starts.append(len(rows))
        for result in results:
            place = map(spelled, (result.users, *(result.point[key] for key in summary.sweep)))
            label = without_measure(result.curve, summary.labels[result.curve])
            rows.append([*map(form.text, (*place, label))])
            for name in statistics:
                value, interval = _cell(result, name, digits[name], quantity.is_share)
                if win := best.get((id(result), name)):
                    value = form.bold(form.text(value)) + form.text("†") * (not win.is_sure)
                else:
                    value = form.text(value)
                rows[-1].append(f"{value} {form.text(interval)}".strip())
    unit = "" if quantity.is_share else f" ({quantity.unit})"
    head = ["K", *summary.sweep, "Design", *(quantity.explored[name] + unit for name in statistics)]
    note = f"Measure: {summary.measure_title}, with 95% intervals. "
    note += "The best is bold, with a dagger if its lead is not sure."
    body = form.table([*map(form.text, head)], rows, starts, len(head) - len(statistics))
    return body + form.note(note)
