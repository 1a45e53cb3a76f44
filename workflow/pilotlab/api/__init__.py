"""The functions for notebooks and scripts. They check their arguments as the config does."""

from pilotlab.api.captured_block import detect, estimate
from pilotlab.api.codebook_functions import codebook, read_codebook, write_codebook
from pilotlab.api.comparison import compare
from pilotlab.api.loading_and_plotting import load, plot
from pilotlab.api.publishing import table, to_matlab
from pilotlab.api.single_case import simulate
from pilotlab.api.training_sets import training_set
from pilotlab.simulation.own.callables import batched, trained

__all__ = [
    "batched", "codebook", "compare", "detect", "estimate", "load", "plot", "read_codebook",
    "simulate", "table", "to_matlab", "trained", "training_set", "write_codebook",
]  # fmt: skip
