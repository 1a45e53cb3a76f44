"""Constructions and measures of pilot codebooks: complex arrays (cell, symbol, code)."""

from pilotlab.codebooks.mub import from_phase_only, to_phase_only
from pilotlab.codebooks.quality import measure

__all__ = ["from_phase_only", "measure", "to_phase_only"]
