"""The functions for notebooks and scripts. They check their arguments as the config does."""

from pilotlab.api.captured_block import detect, estimate
from pilotlab.api.codebook_functions import codebook, read_codebook, write_codebook
from pilotlab.api.comparison import compare
from pilotlab.api.loading_and_plotting import load, plot
from pilotlab.api.publishing import table, to_matlab
from pilotlab.api.single_case import simulate
from pilotlab.simulation.own.callables import batched

__all__ = [
    "batched", "codebook", "compare", "detect", "estimate", "load", "plot", "read_codebook",
    "simulate", "table", "to_matlab", "write_codebook",
]  # fmt: skip
