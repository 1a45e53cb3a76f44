"""Section IV's results by computation, at the paper's J = Q = 7."""

from collections.abc import Mapping

import numpy as np

from pilotlab.analysis.intervals import half_width
from pilotlab.codebooks import quality
from pilotlab.codebooks.families import FAMILIES
from pilotlab.codebooks.request import haar_unitaries
from pilotlab.codebooks.sources import code_source
from pilotlab.model.array_types import Complex, Real, in_parts
from pilotlab.model.case import Case, CodebookSpec
from pilotlab.model.network import Network
from pilotlab.model.options import Options
from pilotlab.numerics.streams import stream
from pilotlab.results.netcdf import Variable, variable
from pilotlab.simulation.assembly import assemble
from pilotlab.simulation.engine import first_outcome
from pilotlab.simulation.estimation.gains import nnls
from pilotlab.simulation.parts import Materials

RANDOM_CODEBOOKS, DROPS = 2000, 500
ANTENNAS = (8, 32, 128, 512, 2048, 8192)

Codebooks = Mapping[tuple[str, int], Complex]  # (family, K) → a codebook that serves K users


def gain_error(
    family: str, codebook: Complex, users: int, antennas: int, seed: int
) -> tuple[float, float]:
    """The mean over stations of ‖ĝ − g‖²/‖g‖² for the NNLS fit, and half its 95% interval."""
    spec, network = CodebookSpec(family, *codebook.shape), Network(antennas=antennas)
    case = Case(
        "nulling_zf",
        spec,
        Options(),
        users,
        seed,
        network,
        "shortcut",
        metrics=("gain_error",),
        redraws_codebook=FAMILIES[family].draw is not None,
    )
    parts, by_drop = assemble(case, Materials(code_source(case, codebook))), []
    for drops in in_parts(range(DROPS), 50):
        outcome = first_outcome(parts, drops)
        fitted, truth = nnls(outcome.estimate.observation), outcome.control.drop.gains
        by_drop.append((((fitted - truth) ** 2).sum(-1) / (truth**2).sum(-1)).mean(-1))
    errors = np.concatenate(by_drop)
    margin = half_width(np.asarray(errors.var() / len(errors)), len(errors))
    return float(errors.mean()), float(margin)


def _spectra(books: Codebooks, seed: int) -> dict[str, Variable]:
    """Lemma 1 and Theorem 1."""
    size = Network().pilot_length
    unbiased = quality.spectrum(books["mub", size])
    rng = stream(seed, "theorem 1")
    random: Real = np.array(
        [quality.spectrum(haar_unitaries(rng, size, size)) for _ in range(RANDOM_CODEBOOKS)]
    )
    lemma = np.repeat([size, 1.0, 0.0], [1, size * size - size, size - 1])
    enhancement = "noise enhancement, the sum of 1/λ over the non-zero eigenvalues"
    return {
        "spectrum_mub": variable("eigenvalue", unbiased, "eigenvalues of DᴴD, MUB"),
        "spectrum_lemma": variable("eigenvalue", lemma, "eigenvalues of DᴴD, Lemma 1"),
        "spectrum_random": variable("eigenvalue", random[0], "eigenvalues of DᴴD, random unitary"),
        "enhancement_mub": variable("mub", [quality.noise_enhancement(unbiased)], enhancement),
        "enhancement_random": variable(
            "draw", [quality.noise_enhancement(row) for row in random], enhancement
        ),
        "rank_random": variable("draw", np.count_nonzero(random, axis=1), "rank of DᴴD"),
    }


def _coherences(books: Codebooks) -> dict[str, Variable]:
    """Proposition 2."""
    size = Network().pilot_length
    codes = range(1, size + 1)
    what = "largest inner product between cells"
    rows = {
        "designed": [quality.coherence(books["designed", k]) for k in codes],
        "mub": [quality.coherence(books["mub", size][..., :k]) for k in codes],
        "bound": [quality.coherence_bound(size, size, k) for k in codes],
    }
    return {
        "codes": variable("codes", codes, "codes per cell, K"),
        **{
            f"coherence_{key}": variable("codes", row, f"{what}, {key}")
            for key, row in rows.items()
        },
    }


def _estimation(books: Codebooks, seed: int) -> dict[str, Variable]:
    families = list(dict.fromkeys(name for name, _ in books if name != "designed"))
    users = sorted(k for name, k in books if name == families[0])
    table = np.array(
        [
            [[gain_error(name, books[name, k], k, m, seed) for m in ANTENNAS] for k in users]
            for name in families
        ]
    )
    dims = "family users antennas"
    return {
        "family": variable("family", families, "codebook"),
        "users": variable("users", users, "users per cell, K"),
        "antennas": variable("antennas", ANTENNAS, "antennas, M"),
        "gain_error": variable(dims, table[..., 0], "normalised squared error of the NNLS gains"),
        "gain_error_margin": variable(dims, table[..., 1], "half the 95% interval of gain_error"),
    }


def compute(books: Codebooks, seed: int) -> dict[str, Variable]:
    return _spectra(books, seed) | _coherences(books) | _estimation(books, seed)
