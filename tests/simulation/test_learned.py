"""`correlation: learned`, from its kernels to its rates in Munich."""

from dataclasses import replace
from types import SimpleNamespace

import numba
import numpy as np
import pytest

import literal
import pilotlab
from cases import CELLULAR_SCHEMES, beams_of, blocks_of, observation_of, observed, setup_of
from pilotlab.model.errors import PilotlabError
from pilotlab.model.network import Network
from pilotlab.model.options import Options
from pilotlab.numerics.kernels import off_grid
from pilotlab.simulation.covariances.angular_bins import AngularBins
from pilotlab.simulation.estimation import learned, sparse_bayes
from pilotlab.simulation.estimation.estimate import Estimate
from pilotlab.simulation.estimation.estimators import ESTIMATORS
from traces import MUNICH, made_up, response

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

LEARNED = Options(correlation="learned")
SHAPES = [(16, 1), (15, 1), (6, 4), (3, 7)]
EVERY_SCHEME = pytest.mark.parametrize(
    "scheme",
    [name for name, scheme in CELLULAR_SCHEMES.items() if scheme.estimator],
)
# A kernel's helpers have no entry for Python, so they are compiled again with one.
make_axis, wave_in_bins, make_fit, fit_rows = (
    numba.njit(getattr(helper, "py_func", helper))
    for helper in (off_grid.make_axis, off_grid.wave_in_bins, off_grid.make_fit, off_grid.fit_rows)
)


@pytest.mark.parametrize(("columns", "rows"), SHAPES)
def test_the_kernel_of_a_wave_is_its_transform(columns, rows, rng):
    bins, (u, v) = AngularBins(columns, rows), rng.uniform(-0.7, 0.7, 2)

    def transformed(angles):
        across, down = angles[::-1] if rows > columns else angles
        u, v = 2 * across / columns, -2 * down / rows
        wave = response(np.arccos(v), np.arcsin(u / np.sqrt(1 - v**2)), columns, rows)
        np.testing.assert_allclose(bins.from_bins(bins.to_bins(wave)), wave)
        return bins.to_bins(wave) / np.sqrt(columns * rows)

    angles = np.array([u * columns, -v * rows])[:: -1 if rows > columns else 1] / 2
    found, axes = np.zeros((3, columns * rows)), sorted((columns, rows), reverse=True)
    wave_in_bins(angles, *map(make_axis, axes), found, 0)
    slopes = [(transformed(angles + 1e-7 * step) - found[0]) / 1e-7 for step in np.eye(2)]
    np.testing.assert_allclose(found, [transformed(angles), *slopes], atol=1e-5)


def test_the_fit_of_rows_is_bayesian_linear_regression(rng):
    rows, priors, weights = rng.normal(size=(4, 9)), rng.random(4), rng.random(9)
    observed, fit, uncertainty = rng.normal(size=(2, 9)), make_fit(4, 9), np.zeros(9)
    fit.rows[:], residual = rows, observed.copy()
    fit_rows(fit, priors, weights, residual, uncertainty)
    covariance = np.linalg.inv(rows * weights @ rows.T + np.diag(1 / priors))
    means = observed * weights @ rows.T @ covariance
    np.testing.assert_allclose(fit.means, [1, 1j] @ means)
    np.testing.assert_allclose(fit.variances, covariance.diagonal())
    np.testing.assert_allclose(residual, observed - means @ rows)
    np.testing.assert_allclose(uncertainty, (rows.T @ covariance @ rows).diagonal())


@pytest.mark.parametrize(("symbols", "users", "bins"), [(1, 2, 3), (2, 5, 32), (7, 21, 45)])
def test_each_bin_is_solved(symbols, users, bins, rng):
    pilots, received = (literal.gaussian(rng, symbols, columns) for columns in (users, bins))
    means, variances = literal.gaussian(rng, users, bins), 9 * rng.random((users, bins))
    solver = sparse_bayes.BinSolver(pilots[None], received[None])
    matched, precisions, noise = solver.solve(np.array([[means.real, means.imag]]), variances[None])
    np.testing.assert_allclose(noise, 1, rtol=1e-4)
    for b in range(bins):
        covariance = pilots * variances[:, b] @ pilots.conj().T + noise[0, b] * np.eye(symbols)
        filters = np.linalg.solve(covariance, pilots).conj().T
        expected = filters @ (received[:, b] - pilots @ means[:, b])
        np.testing.assert_allclose([1, 1j] @ matched[0, ..., b], expected)
        np.testing.assert_allclose(precisions[0, :, b], (filters @ pilots).diagonal())


def test_white_fading_seldom_passes_for_angles(rng, monkeypatch):
    signals = literal.gaussian(rng, 7, 7) @ literal.gaussian(rng, 28_000, 64).reshape(-1, 7, 64)
    assert learned._shows_angles(signals).mean() < 0.002
    monkeypatch.setattr(learned, "LEAST_KURTOSIS", 1)
    assert learned._shows_angles(signals).mean() == pytest.approx(0.159, abs=0.03)


def reception(codebook="mub", **keys):
    sizes = {"cells": 4, "pilot_length": 4, "antennas": 32, "rician_factor_db": 20}
    book, network = pilotlab.codebook(codebook, 4, 4), Network(**sizes | keys)
    setup = setup_of(book, 2, 1, network, "multicell_mmse", "antennas", correlation="learned")
    blocks = blocks_of(setup, 20)
    return SimpleNamespace(stations=observed(setup, blocks), channels=blocks.channels)


def beams(stations, scheme="multicell_mmse"):
    return beams_of(stations, scheme, correlation="learned")


@EVERY_SCHEME
@pytest.mark.parametrize("rician_factor_db", [20, None], ids=["angles", "white"])
def test_it_uses_only_the_pilots_the_signal_the_noise_and_the_shape(scheme, rician_factor_db):
    secrets = {"array_yaw_deg": 50, "pathloss_exponent": 3, "rician_factor_db": rician_factor_db}
    stations = reception(antenna_rows=2, **secrets).stations
    bare = Network(cells=4, pilot_length=4, antennas=32, antenna_rows=2)
    blind = observation_of(bare, stations.pilots[:, 0].copy(), stations.received.copy())
    if not rician_factor_db:  # a station without angles fits the gains by the deployment's prior
        blind = replace(blind, log_gain_statistics=stations.log_gain_statistics)
    assert np.array_equal(beams(blind, scheme), beams(stations, scheme))


@pytest.mark.parametrize("codebook", ["orthogonal", "gaussian", "mub"])
def test_renumbering_and_a_change_of_units_change_no_beam(codebook):
    stations = reception(codebook).stations
    cells, users = np.array([2, 0, 3, 1]), np.array([1, 0])
    changed = replace(
        stations,
        network=stations.network.but(uplink_noise=1e-15, downlink_noise=1e-16),
        pilots=stations.pilots[..., (2 * cells[:, None] + users).ravel()],
        received=1e-6 * stations.received[:, cells],
    )
    np.testing.assert_allclose(beams(changed), beams(stations)[:, cells][..., users], atol=1e-5)


@pytest.mark.parametrize("rows", [1, 4, 8])
def test_lines_of_sight_are_estimated_far_better_than_by_orthogonal_pilots(rows):
    """Eight users share four symbols. Eight symbols and no angles would leave M times the noise."""
    seen = reception(rician_factor_db=100, antennas=128, antenna_rows=rows)
    found = Estimate(seen.stations, ESTIMATORS["mmse"], LEARNED).of_all
    noise = seen.stations.network.training_noise
    errors = np.linalg.norm(seen.stations.own_rows(found.channels - seen.channels), axis=-1) ** 2
    assert 1 < np.median(errors) / noise < 128 / 6


def rates(scheme, network, codebook="mub", users=2, drops=6, correlation="learned", **options):
    options |= {"drops": drops, "network": network, "correlation": correlation}
    return pilotlab.simulate(codebook, scheme, users, sampler="antennas", **options).rate.values


def literal_mmse(estimates, error_covariance, own, link_noise):
    total = estimates.conj().T @ estimates + error_covariance
    return np.linalg.solve(total + link_noise * np.eye(len(total)), estimates[own].conj().T)


@pytest.mark.parametrize(
    ("keys", "options"),
    [
        ({}, {}),
        ({"antenna_rows": 6}, {"link": "uplink", "known_codes": "all"}),
        ({"antenna_rows": 2, "diffuse_share": 0.2}, {"realisations": 3, "assignment": "local"}),
        ({"fading": "local_scattering"}, {"bound": "best", "link": "uplink", "realisations": 20}),
        ({"fading": "rayleigh"}, {"realisations": 2}),
        ({"antennas": 3}, {}),
        ({"antennas": 4, "antenna_rows": 2}, {}),
    ],
)
def test_multicell_mmse_is_its_formula_on_the_learned_estimates(keys, options, rng):
    network = {"gain_map": made_up(rng, 30), "antennas": 24, "pilot_length": 3} | keys
    ours, formula = (rates(s, network, **options) for s in ("multicell_mmse", literal_mmse))
    np.testing.assert_allclose(ours, formula, atol=1e-6)


def test_one_fading_block_or_many_give_the_same_mean():
    network = MUNICH | {"antennas": 32, "antenna_rows": 2}
    one, many = (rates("multicell_mmse", network, drops=60, realisations=n) for n in (1, 2))
    assert one.mean() == pytest.approx(many.mean(), rel=0.025)


@pytest.mark.parametrize("snr_db", [60, 160, 260])
def test_any_snr_gives_rates(snr_db):
    network = MUNICH | {"antennas": 32, "uplink_snr_db": snr_db, "downlink_snr_db": snr_db}
    ours, plain = (rates("multicell_mmse", network, correlation=c) for c in ("learned", "unknown"))
    assert ours.mean() > 0.98 * plain.mean()


@pytest.mark.slow
@EVERY_SCHEME
@pytest.mark.parametrize("users", [3, 7])
@pytest.mark.parametrize(
    ("codebook", "share"), [("mub_phase", 1), ("orthogonal", 1), ("orthogonal", 0)]
)
def test_it_is_safe_to_leave_on(scheme, users, codebook, share):
    network = MUNICH | {"diffuse_share": share}
    ours, plain = (
        rates(scheme, network, codebook, users, 15, correlation)
        for correlation in ("learned", "unknown")
    )
    assert ours.mean() > 0.97 * plain.mean()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("users", "keys", "mean_of_trial", "p05_of_baseline"),
    [
        (3, {}, 5.52, 0.67),
        (3, {"antenna_rows": 8}, 4.46, 0.29),
        (3, {"diffuse_share": 0.3}, 4.51, 0.73),
        (7, {}, 9.97, 0.53),
        (7, {"antenna_rows": 8}, 5.95, 0.09),
        (7, {"diffuse_share": 0.3}, 5.78, 0.75),
    ],
)
def test_munich_beats_the_trial_and_starves_nobody(users, keys, mean_of_trial, p05_of_baseline):
    found = rates("multicell_mmse", MUNICH | keys, "mub_phase", users, 60)
    assert found.mean() > mean_of_trial and np.percentile(found, 5) > p05_of_baseline


def test_nulling_zf_is_refused():
    with pytest.raises(PilotlabError, match="correlation can have no effect"):
        rates("nulling_zf", {})
