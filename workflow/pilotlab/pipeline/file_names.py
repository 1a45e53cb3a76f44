"""The names of the results' files."""

import hashlib
import re
from collections.abc import Mapping, Sequence
from typing import Any

from pilotlab.config.curve_names import variations
from pilotlab.config.curves import curve_of
from pilotlab.config.rows import Row
from pilotlab.model.training import COMPONENTS
from pilotlab.results.netcdf import fingerprint

_LONGEST_FOLDER = 255  # on the usual file systems
_LONGEST_STEM = _LONGEST_FOLDER - len("..nc.1234567.partial")  # its name while it is written


def slug(name: str) -> str:
    """A user's name as part of a path, distinct even where file names ignore letter case."""
    if re.fullmatch(r"[a-z0-9_]{1,40}", name):
        return name
    readable = re.sub(r"[^a-z0-9]+", "_", name.lower()).strip("_")[:30] or "named"
    return f"{readable}-{hashlib.sha256(name.encode()).hexdigest()[:8]}"


def shortened(name: str, most: int = _LONGEST_STEM) -> str:
    """Return a name as it is, or its start and a digest if it has more than `most` characters."""
    if len(name) <= most:
        return name
    return f"{name[:100]}-{hashlib.sha256(name.encode()).hexdigest()[:16]}"


def _spelled(value: Any) -> str:
    if isinstance(value, float):
        return repr(value).removesuffix(".0").replace("+", "")
    return slug(value) if isinstance(value, str) else str(value)


def suffixes(values: Mapping[str, Any]) -> str:
    return "".join(f".{key}-{_spelled(value)}" for key, value in values.items())


def _variations(row: Row) -> dict[str, Any]:
    return variations(curve_of(row.case)) | row.point


def curve_folder(row: Row) -> str:
    """Return the scheme's name, with the options and the swept values that set the curve apart."""
    return shortened(slug(curve_of(row.case).scheme) + suffixes(_variations(row)), _LONGEST_FOLDER)


def shared_folder(rows: Sequence[Row]) -> str:
    """No scheme has this name. The choices that all the curves have in common follow it."""
    first, *others = map(_variations, rows)
    common = {k: v for k, v in first.items() if all(other.get(k) == v for other in others)}
    return shortened(f"several-schemes{suffixes(common)}")


def case_stem(row: Row) -> str:
    curve = curve_of(row.case)
    beta = "none" if curve.beta is None else _spelled(curve.beta)
    return f"{slug(curve.codebook)}/K{row.case.users}_beta{beta}"


def model_stem(kind: str, row: Row, inputs: Mapping[str, list[str]]) -> str:
    """An edit to a fit's code keeps the name, so that its old model is replaced."""
    case, fit = row.case, row.functions.get(kind)
    name = (
        f"{slug(fit.function)}.K{case.users}"
        if fit
        else f"prior.components-{case.options[COMPONENTS]}"
    )
    apart = {"options": case.options.stored, "network": case.network.stored, "users": case.users}
    digest = fingerprint({**apart, **inputs, "scheme": case.scheme, "path": fit and fit.path})
    return f"{name}-{digest[:8]}"
