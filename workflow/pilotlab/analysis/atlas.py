"""What is known of the paper's open problem at each small size, and what its bound is worth."""

from collections.abc import Mapping

import numpy as np

from pilotlab.analysis.intervals import Statistic
from pilotlab.codebooks.equiangular.catalogue import Size
from pilotlab.codebooks.equiangular.constructions import optimal, with_most_cells
from pilotlab.codebooks.equiangular.impossibility import most_cells, why_impossible
from pilotlab.codebooks.quality import coherence, coherence_bound, orthonormality_error
from pilotlab.codebooks.sources import code_source
from pilotlab.model.array_types import Complex
from pilotlab.model.case import Case, CodebookSpec
from pilotlab.model.network import Network
from pilotlab.model.options import Options
from pilotlab.results.netcdf import Variable, variable
from pilotlab.simulation import engine
from pilotlab.simulation.assembly import assemble
from pilotlab.simulation.parts import Materials

LONGEST = 7  # pilots
RIVALS = ("mub", "designed")
DROPS = 1500


def open_problem_sizes() -> list[Size]:
    """Those with 1 < K < Q that have too many codes to be orthogonal, and not too many to exist."""
    return [
        (cells, symbols, codes)
        for symbols in range(3, LONGEST + 1)
        for codes in range(2, symbols)
        for cells in range(symbols // codes + 1, most_cells(symbols, codes) + 1)
    ]


def _verdict(size: Size) -> tuple[str, str, str, float]:
    """The status, the kind of reason, the reason, and by how much the built design misses."""
    if found := optimal(*size):
        design = found.build()
        error = max(abs(coherence(design) - coherence_bound(*size)), orthonormality_error(design))
        return "built", found.kind, found.words, error
    if proof := why_impossible(*size):
        return "impossible", *proof, np.nan
    return "open", "open", "", np.nan


def _verdicts() -> dict[str, Variable]:
    sizes = open_problem_sizes()
    names = {
        "cells": "cells, J",
        "pilot_length": "pilot length, Q",
        "codes": "codes per cell, K",
        "status": "whether a design meets Proposition 2's bound: built, impossible or open",
        "kind": "kind of construction or proof",
        "reason": "the construction or the proof",
        "error": "largest error of the built design's inner products",
    }
    columns = zip(*((*size, *_verdict(size)) for size in sizes), strict=True)
    return {
        f"atlas_{name}": variable("size", column, long_name)
        for (name, long_name), column in zip(names.items(), columns, strict=True)
    }


def _largest_designs() -> dict[str, Variable]:
    rows = []
    for symbols, codes in ((q, k) for q in range(2, LONGEST + 1) for k in range(1, q + 1)):
        found = with_most_cells(symbols, codes)
        design, bound = found.build(), most_cells(symbols, codes)
        rows.append((symbols, codes, len(design), bound, coherence(design), found.words))
    names = {
        "pilot_length": "pilot length, Q",
        "codes": "codes per cell, K",
        "cells": "most cells of a built design with equal overlaps",
        "bound": "most cells that such a design can have",
        "coherence": "that design's inner product between cells",
        "source": "its construction",
    }
    return {
        f"largest_{name}": variable("pair", column, long_name)
        for (name, long_name), column in zip(names.items(), zip(*rows, strict=True), strict=True)
    }


def _mean_rate(codebook: Complex, seed: int) -> Statistic:
    """Of the paper's scheme on its network, with every code in use."""
    spec = CodebookSpec("any", *codebook.shape)
    case = Case("nulling_zf", spec, Options(), spec.codes, seed, Network(), "shortcut")
    parts = assemble(case, Materials(code_source(case, codebook)))
    means = engine.simulate([parts], range(DROPS))[0]["rate"].mean(axis=(1, 2))
    return Statistic(float(means.mean()), (means - means.mean()) / DROPS)


def _rate_leads(books: Mapping[tuple[str, int], Complex], seed: int) -> dict[str, Variable]:
    size, leads = Network().pilot_length, {}
    for users in range(2, size):
        if found := optimal(size, size, users):
            ours = _mean_rate(found.build(), seed)
            rivals = books["mub", size][..., :users], books["designed", users]
            leads[users] = [ours.percent_above(_mean_rate(rival, seed)) for rival in rivals]
    dims, what = "optimal_users rival", "lead of equiangular in mean rate"
    return {
        "optimal_users": variable("optimal_users", list(leads), "users per cell, K"),
        "rival": variable("rival", RIVALS, "codebook"),
        "rate_lead": variable(dims, [[e.value for e in row] for row in leads.values()], what, "%"),
        "rate_lead_margin": variable(
            dims, [[e.margin for e in row] for row in leads.values()], "half its 95% interval", "%"
        ),
    }


def atlas(books: Mapping[tuple[str, int], Complex], seed: int) -> dict[str, Variable]:
    return _verdicts() | _largest_designs() | _rate_leads(books, seed)
