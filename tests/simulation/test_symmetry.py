"""No result may depend on how cells or users are numbered."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import pilotlab
from cases import CELLULAR_SCHEMES, beams_of, blocks_of, observed, schemes_that_read, setup_of
from pilotlab.model.network import Network
from pilotlab.simulation.estimation.gains import GAIN_ESTIMATORS, GAINS

NETWORK = {"cells": 4, "pilot_length": 4, "antennas": 32}
EVERY_DESIGN = pytest.mark.parametrize(
    ("scheme", "gains"),
    [
        (name, gains)
        for name in CELLULAR_SCHEMES
        for gains in (GAIN_ESTIMATORS if name in schemes_that_read(GAINS) else ["nnls"])
    ],
)
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.mark.slow
@EVERY_DESIGN
@pytest.mark.parametrize(("codebook", "users"), [("orthogonal", 2), ("dft", 4), ("mub", 4)])
@pytest.mark.usefixtures("inherited_keys")
def test_all_cells_of_a_torus_have_the_same_mean_rate(scheme, gains, codebook, users):
    rate = pilotlab.simulate(codebook, scheme, users, 0.5, 1000, 3, NETWORK, gains=gains).rate
    by_cell = rate.mean("user").values
    excess = by_cell - by_cell.mean(axis=1, keepdims=True)
    assert np.abs(stats.ttest_1samp(excess, 0).statistic).max() < 3.5
    assert excess.std() / len(excess) ** 0.5 < 0.02 * by_cell.mean()  # so 7% would be seen


@EVERY_DESIGN
@pytest.mark.parametrize("codebook", ["orthogonal", "gaussian", "mub"])
@pytest.mark.parametrize("pathloss_exponent", [2.5, 0], ids=["usual", "all gains equal"])
def test_renumbering_cells_and_users_changes_no_beam(
    scheme, gains, codebook, pathloss_exponent, rng
):
    """The channels' law does not depend on the numbers, so then no distribution does."""
    network = Network(**NETWORK, pathloss_exponent=pathloss_exponent)
    book = pilotlab.codebook(codebook, 4, 4) * np.exp(6j * rng.random((4, 1, 4)))
    setup = setup_of(book, 2, 1, network)
    stations = observed(setup, blocks_of(setup, 100))
    cells, users = np.array([2, 0, 3, 1]), np.array([1, 0])
    codes = (2 * cells[:, None] + users).ravel()
    statistics = tuple(values[cells][:, codes] for values in stations.log_gain_statistics())
    renumbered = replace(
        stations,
        pilots=stations.pilots[..., codes],
        received=stations.received[:, cells],
        told={"gains": lambda: stations.true("gains")[:, cells][..., codes]},
        log_gain_statistics=lambda: statistics,
    )
    before, after = (
        beams_of(seen, scheme, gains=gains, beta=0.5) for seen in (stations, renumbered)
    )
    np.testing.assert_allclose(after, before[:, cells][..., users], atol=1e-6)


@pytest.mark.parametrize("scheme", ["rzf", "single_cell_mmse"])
@pytest.mark.parametrize("gains", ["nnls", "ml"])
@pytest.mark.parametrize("codebook", ["orthogonal", "reuse", "rounded"])
def test_on_shared_pilots_fitted_gains_serve_as_well_as_true_ones(scheme, gains, codebook, rng):
    if codebook == "rounded":  # a user's own, turned by phases and saved with four digits
        codebook = (pilotlab.codebook("dft") * np.exp(6j * rng.random((7, 1, 7)))).round(4)
    fitted, true = (
        pilotlab.simulate(codebook, scheme, 3, drops=100, gains=name).rate.mean(("drop", "user"))
        for name in (gains, "known")
    )
    np.testing.assert_allclose(fitted, true, rtol=2e-3)
