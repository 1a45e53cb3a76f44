"""Wireless InSite's .p2m files of path loss, path gain or received power: one transmitter each.

A row has a receiver's number, x, y, z, its distance from the transmitter, and the level.
"""

import re

import numpy as np

from pilotlab.model.array_types import Real
from pilotlab.model.errors import PilotlabError
from pilotlab.readers.formats.contents import Array, Contents, Node, gathered

_NO_PATH_DB = 250  # as a loss; −250 as a gain or a power
_KINDS = {"path_loss": r"\.pl\.|<Path ?Loss", "gain": r"\.(pg|power)\.|<(Path ?Gain|Power)"}


def _transmitter(places: Real, distances: Real) -> dict[str, Node]:
    """Its x and y, if the distances fix them: |p − s|² = d² is linear in s and |s|²."""
    centred = places - (origin := places.mean(axis=0))
    terms = np.column_stack([2 * centred, np.ones(len(places))])
    fit = np.linalg.lstsq(terms, squares := (centred**2).sum(axis=1) - distances**2, rcond=1e-6)[0]
    is_spread = np.linalg.matrix_rank(centred[:, :2], rtol=1e-2) == 2
    is_level = np.linalg.matrix_rank(centred, rtol=1e-6) == 3 or np.ptp(places[:, 2]) < 1e-3
    if (
        not (is_spread and is_level)
        or np.abs(terms @ fit - squares).max() > 1e-3 * distances.max() ** 2
    ):
        return {}
    return {f"station_{axis}": Array(origin[[n]] + fit[n]) for n, axis in enumerate("xy")}


def parse(file_name: str, text: str) -> Contents:
    lines = [line for line in text.split("\n") if line.strip()]
    described = " ".join([file_name, *(line for line in lines if line.lstrip().startswith("#"))])
    kind = next((kind for kind, sign in _KINDS.items() if re.search(sign, described, re.I)), None)
    rows = [line.split() for line in lines if not line.lstrip().startswith("#")]
    if kind is None or not rows or {len(row) for row in rows} not in ({6}, {7}):
        raise PilotlabError(
            "is not Wireless InSite's path loss, path gain or received power, with a row for each "
            "receiver. Give the files *.pl.*.p2m, *.pg.*.p2m or *.power.*.p2m."
        )
    table = np.array(rows, dtype=float)
    levels = np.where(np.abs(table[:, 5]) >= _NO_PATH_DB, np.nan, table[:, 5])
    arrays: dict[str, Node] = {kind: Array(levels[None], ("station", "point"))}
    arrays |= {axis: Array(table[:, n], ("point",)) for n, axis in enumerate("xy", start=1)}
    return gathered(arrays | _transmitter(table[:, 1:4], table[:, 4]))
