"""Any text as LaTeX that compiles without a package, and that stays text."""

import unicodedata

from pilotlab.model.greek import GREEK

_SIGNS = dict(zip("×÷±∓·≤≥≠≈∼≡∝≪≫∞→←↔↑↓⇒√∑∏∫∂∇∈⊂∪∩⊥∥⊗⊕∠†‡•⋆ςℓ\\~", (
    "times", "div", "pm", "mp", "cdot", "le", "ge", "ne", "approx", "sim", "equiv", "propto", "ll",
    "gg", "infty", "to", "gets", "leftrightarrow", "uparrow", "downarrow", "Rightarrow", "surd",
    "Sigma", "Pi", "smallint", "partial", "nabla", "in", "subset", "cup", "cap", "perp", "|",
    "otimes", "oplus", "angle", "dagger", "ddagger", "bullet", "star", "varsigma", "ell",
    "backslash", "sim",
), strict=True))  # fmt: skip
_LETTERS = dict(
    zip("ßøØæÆœŒłŁı", ("ss", "o", "O", "ae", "AE", "oe", "OE", "l", "L", "i"), strict=True)
)
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327",
        "`'^~=u.\"rHvc",
        strict=True,
    )
)
_SPELLED = (
    {sign: f"$\\{name}$" for sign, name in (GREEK | _SIGNS).items()}
    | {sign: f"{{\\{name}}}" for sign, name in _LETTERS.items()}
    | {sign: f"\\{sign}" for sign in "&%$#_{}"}
    | {sign: f"${sign}$" for sign in "<>|"}
    | dict(zip("οΑΒΕΖΗΙΚΜΝΟΡΤΧ⁄‐‘’", "oABEZHIKMNOPTX/-`'", strict=True))
    | {"^": r"\^{}", "−": "$-$", "–": "--", "—": "---", "°": r"$^\circ$", "′": "$'$"}
    | {"[": "{[}", "*": "{*}", '"': "''", "“": "``", "”": "''"}
)


def _spelled(sign: str) -> str:
    if sign in _SPELLED or (sign.isascii() and sign.isprintable()):
        return _SPELLED.get(sign, sign)
    kind, plain = unicodedata.decomposition(sign), unicodedata.normalize("NFKD", sign)
    if kind.startswith(("<sub>", "<super>")):
        return rf"\text{'sub' if kind.startswith('<sub>') else 'super'}script{{{as_latex(plain)}}}"
    if sign in _ACCENTS:
        return rf"\{_ACCENTS[sign]}{{}}"
    if len(plain) == 2 and plain[1] in _ACCENTS:
        return rf"\{_ACCENTS[plain[1]]}{{{_spelled(plain[0])}}}"
    if plain != sign and kind.startswith("<"):
        return as_latex(plain)
    if not sign.isprintable():
        return ""
    # XeLaTeX and LuaLaTeX can set any script. For pdfLaTeX, the character's number stands in.
    return rf"\ifdefined\Umathchar\symbol{{{ord(sign)}}}\else{{[U+{ord(sign):04X}]}}\fi{{}}"


def as_latex(text: str) -> str:
    return "".join(map(_spelled, unicodedata.normalize("NFC", " ".join(text.split()))))
