"""The trained priors, against the formulas of Koller et al. and the best possible estimator."""

import numpy as np
import pytest

import pilotlab
from cases import blocks_of, observed, parts_of
from pilotlab.model.network import Network
from pilotlab.numerics.expectation_maximisation import full_step
from pilotlab.simulation.covariances.angular_bins import AngularBins
from pilotlab.simulation.covariances.mixture import Mixture, fit_mixture
from pilotlab.simulation.estimation.observation import lone_station
from pilotlab.simulation.estimation.trained_prior import mixture_estimates
from traces import MUNICH

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

SCATTERING = {"fading": "local_scattering", "angular_spread_deg": 5, "antennas": 12}
SMALL = SCATTERING | {"cells": 3, "pilot_length": 3}
FEW = {"training_drops": 600}


def gaussian(rng, *shape):
    return rng.normal(size=(*shape, 2)).view(complex)[..., 0] / np.sqrt(2)


def factors_of(kind, count, antennas, rng):
    """Return F of each component, whose covariance is Fᴴ·F with the trace M."""
    if kind == "clusters":
        angles = rng.uniform(-1.2, 1.2, (count, 1)) + rng.laplace(0, 0.03, (count, 30))
        factors = np.exp(1j * np.pi * np.sin(angles)[..., None] * np.arange(antennas))
    else:
        sizes = np.arange(antennas) < 2 if kind == "planes" else 0.7 ** np.arange(antennas)
        factors = gaussian(rng, count, antennas, antennas) * sizes[:, None]
    return factors * np.sqrt(antennas) / np.linalg.norm(factors, axis=(1, 2), keepdims=True)


def drawn(factors, weights, count, rng):
    chosen = factors[rng.choice(len(weights), count, p=weights)]
    return (gaussian(rng, count, 1, factors.shape[1]) @ chosen)[:, 0]


def literal(y, weights, covariances, gain, noise):
    """Return the estimates of the rows y, and the diagonals of their error covariances."""
    systems = gain * covariances + noise * np.eye(y.shape[1])
    filters = np.linalg.solve(systems, gain * covariances)
    exponents = np.vecdot(y, y @ np.linalg.inv(systems)).real
    scores = np.log(weights)[:, None] - exponents - np.linalg.slogdet(systems)[1][:, None]
    odds = np.exp(scores - scores.max(axis=0))[..., None]
    odds, each = odds / odds.sum(axis=0), y @ filters
    means, within = (odds * each).sum(axis=0), noise * filters.diagonal(0, 1, 2).real[:, None]
    return means, (odds * (within + abs(each - means) ** 2)).sum(axis=0)


def ours(y, mixture, gain, noise):
    network = Network(cells=1, antennas=y.shape[1], pilot_length=1, uplink_noise=noise)
    seen = lone_station(network, np.ones((1, 1, 1), complex), y[:, None])
    channels, residual = mixture_estimates(mixture, seen, np.full((len(y), 1, 1), gain), True)
    return channels[:, 0, 0], residual(seen.is_own, ~seen.is_own, slice(None)).variances[:, 0]


@pytest.mark.parametrize("is_diagonal", [False, True])
def test_one_user_gets_the_formulas_estimate_and_errors(is_diagonal, rng):
    factors, weights = factors_of("decay", 11, 7, rng), rng.dirichlet(np.ones(11))
    covariances = factors.conj().mT @ factors * (np.eye(7) if is_diagonal else 1)
    variances = covariances.diagonal(0, 1, 2).real
    mixture = Mixture(weights, np.eye(7), variances, covariances[: 11 * (not is_diagonal)], False)
    y = 2 * gaussian(rng, 20, 7)
    (means, errors), (wanted, spread) = (
        ours(y, mixture, 3, 0.5),
        literal(y, weights, covariances, 3, 0.5),
    )
    np.testing.assert_allclose(means, wanted, atol=1e-9)
    np.testing.assert_allclose(errors, spread, atol=1e-9)


def test_a_step_of_the_fit_is_the_plain_one(rng):
    channels, shares = gaussian(rng, 300, 5), rng.dirichlet(20 * np.ones(3), 300)
    outer = channels.conj()[:, :, None] * channels[:, None]
    covariances = np.tensordot(shares.T / shares.sum(axis=0)[:, None], outer, 1)
    exponents = np.vecdot(channels, channels @ np.linalg.inv(covariances)).real.T
    densities = shares.mean(axis=0) * np.exp(-exponents) / np.linalg.det(np.pi * covariances).real
    found, likelihoods = full_step(channels)(shares)
    np.testing.assert_allclose(likelihoods, np.log(densities.sum(axis=1)), atol=1e-4)
    np.testing.assert_allclose(found, densities / densities.sum(axis=1, keepdims=True), atol=1e-4)


@pytest.mark.parametrize(
    ("kind", "count", "antennas", "components"),
    [
        ("planes", 6, 8, 6),
        ("clusters", 5, 12, 8),
        pytest.param("decay", 16, 32, 16, marks=pytest.mark.slow),
        pytest.param("clusters", 32, 32, 32, marks=pytest.mark.slow),
        pytest.param("planes", 24, 32, 32, marks=pytest.mark.slow),
    ],
)
def test_a_known_mixture_is_learned_within_a_fraction_of_a_decibel(
    kind, count, antennas, components, rng
):
    factors, weights = factors_of(kind, count, antennas, rng), rng.dirichlet(3 * np.ones(count))
    training, tested = (drawn(factors, weights, n, rng) for n in (600 * antennas, 500))
    mixture = fit_mixture(
        training, np.arange(len(training)), components, AngularBins(antennas, 1), rng
    )
    for noise in 10, 1, 1e-3:
        y = tested + np.sqrt(noise) * gaussian(rng, *tested.shape)
        best, _ = literal(y, weights, factors.conj().mT @ factors, 1, noise)
        errors = [np.sum(abs(h - tested) ** 2) for h in (ours(y, mixture, 1, noise)[0], best)]
        assert abs(10 * np.log10(errors[0] / errors[1])) < 0.15


@pytest.mark.parametrize("codebook", ["dft", "gaussian"])
def test_sample_is_linear_mmse_with_the_training_sets_covariance(codebook):
    parts = parts_of(codebook, "rzf", 2, network=SMALL, correlation="sample", gains="known", **FEW)
    seen = observed(parts, blocks_of(parts))
    data = pilotlab.training_set("dft", 1, 600, network=SMALL)
    rows = (data.channels / np.sqrt(data.gains)).values.reshape(-1, 12)
    covariance, codes = rows.conj().T @ rows / len(rows), seen.pilots[0, 0]
    found = parts.estimator(seen).of_all.channels[0]
    for station, gains in enumerate(seen.true("gains")[0]):
        system = np.kron(codes * gains @ codes.conj().T, covariance.T) + 1e-3 * np.eye(36)
        solved = np.linalg.solve(system, seen.received[0, station].ravel()).reshape(3, 12)
        wanted = gains[:, None] * (codes.conj().T @ solved @ covariance)
        np.testing.assert_allclose(found[station], wanted, atol=1e-5 * abs(wanted).max())


def test_one_component_gives_the_numbers_of_sample():
    call = {"network": SMALL, "drops": 5, "metrics": ["rate", "nmse"], **FEW}
    sample = pilotlab.simulate("mub", "multicell_mmse", correlation="sample", **call)
    one = pilotlab.simulate("mub", "multicell_mmse", correlation="mixture", components=1, **call)
    assert sample.equals(one)


def two_cells(ratio):
    def layout(rng):
        return {"gains": np.where(np.eye(2), 1, ratio), "bearing": rng.uniform(-1, 1, (2, 2))}

    return SCATTERING | {"cells": 2, "pilot_length": 1, "uplink_noise": 0.01, "layout": layout}


@pytest.mark.parametrize(
    ("codebook", "users", "network", "gains", "least_db"),
    [
        ("dft", 1, two_cells(1), "known", -0.02),  # where nothing can beat half of the sum
        ("dft", 1, two_cells(0.5), "known", 0.5),
        ("dft", 3, SMALL, "map", 0.3),
        ("mub", 3, SMALL, "map", 1),
        ("gaussian", 3, SMALL, "known", 1),
        ("gaussian", 2, SCATTERING | {"pilot_length": 2, "pathloss_exponent": 0}, "known", 0),
        (
            "mub",
            3,
            SMALL | {"uplink_snr_db": 5},
            "map",
            -0.06,
        ),  # where neither beats an estimate of zero
        ("mub", 3, SMALL | {"fading": "rayleigh", "angular_spread_deg": 10}, "map", -0.01),
        pytest.param(
            "mub",
            7,
            MUNICH | {"antennas": 32, "training_share": 0.5},
            "map",
            0,
            marks=pytest.mark.slow,
        ),
    ],
)
def test_under_contamination_the_mixture_is_no_worse_than_sample(
    codebook, users, network, gains, least_db
):
    entry = {"codebooks": codebook, "correlation": ["sample", "mixture"], "gains": gains, **FEW}
    found = pilotlab.compare(
        entry, users=users, network=network, metrics="nmse", drops=150, cores=1
    )
    sample, mixture = found.nmse_db.values
    assert sample - mixture > least_db


def test_a_large_array_gets_components_that_are_diagonal_in_angle():
    network = SMALL | {"antennas": 136}
    call = {"users": 2, "network": network, "metrics": "nmse", "drops": 5, "training_drops": 200}
    sample, mixture = (
        pilotlab.simulate("mub", correlation=name, **call).nmse.mean()
        for name in ("sample", "mixture")
    )
    assert mixture < sample / 2
