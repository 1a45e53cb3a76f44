"""Esri's ASCII grid, in which planning tools and GIS programs export one station's coverage."""

import re

import numpy as np

from pilotlab.model.errors import PilotlabError
from pilotlab.readers.formats.contents import Array, Contents, check_size, gathered

_KEYS = "ncols|nrows|[xy]ll(?:corner|center)|cellsize|d[xy]|nodata_value"
_FIELD = re.compile(rf"\s*({_KEYS})\s+(\S+)", re.I)


def is_grid(text: str) -> bool:
    return bool(_FIELD.match(text))


def parse(text: str) -> Contents:
    """The first row is the northernmost, and positions are the centres of the grid's cells."""
    text, fields, end = text.replace(",", "."), {}, 0
    while field := _FIELD.match(text, end):
        fields[field[1].lower()], end = float(field[2]), field.end()
    centres = {}
    for axis, count in (("x", "ncols"), ("y", "nrows")):
        step = fields.get(f"d{axis}", fields.get("cellsize"))
        start = fields.get(f"{axis}llcenter", fields.get(f"{axis}llcorner"))
        if step is None or start is None or count not in fields:
            raise PilotlabError(f"is an Esri grid that lacks {count}, {axis}llcorner or cellsize.")
        check_size((fields.get("nrows", 1), fields.get("ncols", 1)))  # type: ignore[arg-type]
        offset = 0 if f"{axis}llcenter" in fields else 0.5
        centres[axis] = start + step * (np.arange(int(fields[count])) + offset)
    x, y = centres["x"], centres["y"][::-1]
    values = np.array(text[end:].split(), dtype=float)
    if values.size != x.size * y.size:
        raise PilotlabError(
            f"has {values.size:,} numbers, but its header asks for {y.size} rows of {x.size}."
        )
    values[np.isclose(values, fields.get("nodata_value", -9999), rtol=1e-6, atol=0)] = np.nan
    # No grid has cells of under a centimetre, so these are degrees.
    across, down = (
        ("lon", "lat") if fields.get("cellsize", 1) < 0.01 and np.abs(y).max() <= 90 else ("x", "y")
    )
    gain = Array(values.reshape(y.size, x.size), ("y", "x"))
    return gathered({"gain": gain, across: Array(x, ("x",)), down: Array(y, ("y",))})
