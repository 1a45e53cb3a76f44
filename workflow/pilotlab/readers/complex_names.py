"""Which two names are the real and imaginary parts of one thing."""

import re
from collections.abc import Collection

_SPELLINGS = (("real", "imag"), ("real", "imaginary"), ("re", "im"), ("r", "i"), ("i", "q"))


def pairs(names: Collection[str]) -> dict[str, str]:
    """Real part → imaginary part: Pr and Pi, P_re and P_im, RealP and ImagP, I and Q."""
    found: dict[str, str] = {}
    for real, imag in _SPELLINGS:
        for name in names:
            spellings = [
                name[: place.start()] + case(imag) + name[place.end() :]
                for place in re.finditer(real, name, re.I)
                for case in (str.lower, str.capitalize, str.upper)
            ]
            partner = next((spelling for spelling in spellings if spelling in names), None)
            if partner and not {name, partner} & {*found, *found.values()}:
                found[name] = partner
    return found
