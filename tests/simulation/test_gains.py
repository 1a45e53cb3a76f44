from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import nnls as scipy_nnls

import literal
import pilotlab
from cases import blocks_of, observed, setup_of
from pilotlab.model.locations import ROOT
from pilotlab.model.network import Network
from pilotlab.numerics import kernels
from pilotlab.readers.maps import reading as map_reader
from pilotlab.simulation.drop import log_gain_statistics
from pilotlab.simulation.estimation import gains


def solve(A, b):
    allowed = np.ones((1, A.shape[1]), dtype=bool)
    return kernels.nnls.solve((A.T @ A)[None, None], (A.T @ b)[None, None], allowed)[0, 0]


def assert_optimal(gram, rhs, x, slope=1e-9):
    """Karush–Kuhn–Tucker: x ≥ 0, no downhill direction, and a flat gradient where x > 0."""
    gradient = (gram @ x - rhs) / np.abs(rhs).max()
    assert x.min() >= 0
    assert gradient.min() > -slope
    assert np.abs(gradient[x > 0]).max(initial=0) < 1e-9


@pytest.mark.parametrize("scale", [1e-25, 1, 1e15])
@pytest.mark.parametrize("seed", range(30))
def test_nnls_is_optimal_at_any_scale_and_rank(seed, scale):
    rng = np.random.default_rng(seed)
    rows, columns = rng.integers(2, 30, size=2)
    A = rng.random((rows, columns)) - 0.3 * (seed % 2)
    A[:, -1] = A[:, 0] if seed % 3 == 0 else A[:, -1]
    b = rng.normal(0.5, size=rows)
    x = solve(A, scale * b)
    assert_optimal(A.T @ A, scale * A.T @ b, x)
    assert np.linalg.norm(A @ x / scale - b) == pytest.approx(scipy_nnls(A, b)[1], abs=1e-7)


def test_nnls_of_nothing_is_zero():
    assert not solve(np.eye(3), np.zeros(3)).any()
    assert not solve(np.eye(3), -np.ones(3)).any()


def first_batch(codebook, users, network=None, **options):
    network = Network(**network or {})
    book = pilotlab.codebook(codebook, network.cells, network.pilot_length)
    setup = setup_of(book, users, 4, network, **options)
    return observed(setup, blocks_of(setup, 60))


@pytest.mark.parametrize(
    "network", [{}, {"pathloss_intercept_db": 100, "uplink_noise": 1e-13}, {"pilot_length": 4}]
)
@pytest.mark.parametrize("codebook", ["mub", "random_unitary", "orthogonal", "gaussian"])
def test_the_fit_is_optimal_with_every_code_in_use(codebook, network):
    network = network | {"cells": 4} if codebook == "mub" and "pilot_length" in network else network
    stations = first_batch(codebook, network.get("pilot_length", 7), network)
    net = stations.network
    for P, received, fits in zip(
        stations.pilots[:, 0], stations.received, gains.nnls(stations), strict=True
    ):
        for L, fit in zip(received, fits, strict=True):
            rhs = np.diag(P.conj().T @ L @ L.conj().T @ P).real / net.antennas - net.uplink_noise
            # A column within 10⁻⁵ of the span of the others is left out, and keeps some slope.
            assert_optimal(np.abs(P.conj().T @ P) ** 2, rhs, fit, 1e-6)


def city_batch():
    city = map_reader.read(ROOT / "config/examples/munich_path_gain.npy", map_reader.MapHints())
    network = Network(gain_map=city.digest, uplink_noise=1e-10)
    setup = setup_of(pilotlab.codebook("mub"), 3, 4, network, gain_map=city)
    return observed(setup, blocks_of(setup, 4))


def log_likelihood(stations, estimate):
    P, L, net = stations.pilots, stations.received, stations.network
    R = (P * estimate[:, :, None]) @ P.conj().swapaxes(-1, -2) + net.uplink_noise * np.eye(7)
    fit = (L.conj() * np.linalg.solve(R, L)).real.sum(axis=(-1, -2))
    return -net.antennas * np.linalg.slogdet(R)[1] - fit


def test_ml_gains_are_likelier_than_the_fit_and_the_truth():
    stations = first_batch("mub", 3)
    reached = log_likelihood(stations, gains.ml(stations))
    assert (reached > log_likelihood(stations, gains.nnls(stations))).all()
    assert (
        reached > log_likelihood(stations, stations.true("gains"))
    ).mean() > 0.9  # 30 steps stop short


@pytest.mark.parametrize("on_a_map", [False, True])
def test_map_gains_are_a_stationary_point_of_the_posterior(on_a_map, monkeypatch, rng):
    monkeypatch.setattr(gains, "MAP_STEPS", 3000 if on_a_map else 300)
    stations = city_batch() if on_a_map else first_batch("mub", 3)
    mean, variance = stations.log_gain_statistics()

    def posterior(logs):
        return log_likelihood(stations, np.exp(logs)) - ((logs - mean) ** 2 / variance / 2).sum(-1)

    mode = np.log(gains.posterior_mode(stations))
    step = 1e-4 * rng.normal(size=mode.shape)
    assert np.abs(posterior(mode + step) - posterior(mode - step)).max() / 2e-4 < 0.01


def test_map_gains_beat_ml_and_never_see_the_truth():
    stations = first_batch("mub", 7)
    truth, stations = stations.true("gains"), replace(stations, told={})
    map_error, ml_error = (
        np.abs(np.log(estimator(stations) / truth)).mean()
        for estimator in (gains.posterior_mode, gains.ml)
    )
    assert map_error < 0.5 * ml_error


def test_the_prior_describes_the_geometry(rng):
    mean, variance = log_gain_statistics(setup_of(pilotlab.codebook("mub"), 1, 1).drop_source)
    logs = np.log([literal.seven_cell_gains(rng, 1, 10, 2.5) for _ in range(2000)])
    np.testing.assert_allclose(mean, logs.mean(axis=0), atol=0.12)
    np.testing.assert_allclose(variance, logs.var(axis=0), rtol=0.25)
    assert mean.mean() == pytest.approx(logs.mean(), abs=0.02)
    assert variance.mean() == pytest.approx(logs.var(axis=0).mean(), rel=0.04)


@pytest.mark.parametrize("estimator", ["nnls", "ml", "map"])
def test_with_codes_in_use_unknown_many_antennas_find_them(estimator):
    stations = first_batch("mub", 2, {"antennas": 10**6, "min_distance_m": 5}, known_codes="all")
    estimate = gains.GAIN_ESTIMATORS[estimator].run(stations)
    truth = stations.true("gains")
    assert estimate.shape[-1] == 49
    assert np.count_nonzero(truth[0, 0]) == 14
    assert not estimate[:, ~stations.may_be_active].any()
    np.testing.assert_allclose(estimate[:, stations.is_own], truth[:, stations.is_own], rtol=0.3)
