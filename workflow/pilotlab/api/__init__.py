"""The functions for notebooks and scripts. They check their arguments as the config does."""

from pilotlab.api.codebooks import codebook, read_codebook, write_codebook
from pilotlab.api.comparison import compare
from pilotlab.api.results import load, plot
from pilotlab.api.simulation import simulate
from pilotlab.engine.own_scheme import batched

__all__ = [
    "batched", "codebook", "compare", "load", "plot", "read_codebook", "simulate", "write_codebook",
]  # fmt: skip
