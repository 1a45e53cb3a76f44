"""Constructions and measures of pilot codebooks: complex arrays (cell, symbol, code)."""

from pilotlab.codebooks.measures import measure
from pilotlab.codebooks.mub import from_phase_only, to_phase_only

__all__ = ["from_phase_only", "measure", "to_phase_only"]
