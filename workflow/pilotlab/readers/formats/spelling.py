"""One number, as MATLAB, NumPy, Julia, Mathematica, Fortran and spreadsheets spell it."""

import re

UNSIGNED = r"(?:(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?|inf(?:inity)?|nan)"
_COMPLEX = re.compile(rf"[+-]?{UNSIGNED}j?|(?:[+-]?{UNSIGNED})?[+-]{UNSIGNED}?j")
_PLAIN = re.compile(rf"-?{UNSIGNED}", re.ASCII | re.IGNORECASE)
_MISSING = {"", "na", "n/a", "#n/a", "missing", "null", "indeterminate"}
_SPACED_IMAGINARY = re.compile(
    r"(?<=[\d.fN]) *([+-]) +(?=(?:[\d.,]+(?:(?:[eEf]|\*\^)[+-]?\d+)?|NaN|Inf) ?\*?[ijIJ])"
)


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def without_inner_spaces(line: str) -> str:
    """1 + 2i as 1+2i, where spaces also part the numbers."""
    return re.sub(r"(?<=[\d.]) +(?=\*?(?:im|[ijIJ])\b)", "", _SPACED_IMAGINARY.sub(r"\1", line))


def number(cell: str) -> complex | None:
    """None for anything else. A decimal comma counts as a point."""
    if _PLAIN.fullmatch(cell):
        return float(cell)
    text = re.sub(r"[()\[\]{}'\"]|`+[\d.]*", "", cell).strip()  # ` marks Mathematica's precision
    if text == "I":
        return 1j
    text = re.sub(r"\s*([+-])\s*", r"\1", text.lower().replace(",", ".")).replace("+-", "-")
    text = re.sub(r"(?<=[\d.])(\*\^|[df])(?=[+-]?\d)", "e", text)
    text = re.sub(r"\s*\*?\s*(im|i|j)$", "j", text)
    if "(" in cell and not text.endswith("j"):
        return None  # a spreadsheet may mean a negative number by it
    return complex(text) if _COMPLEX.fullmatch(text) else None


def refusal(cell: str, place: str) -> str:
    return (
        f"has {cell[:40]!r} {place}, which is not a number. "
        "Write numbers as -0.5, -0.5+0.25i or -0.5+0.25j."
    )
