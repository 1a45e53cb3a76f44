"""Assignment by angular spectra: against the equations, exhaustive search and the trial's gain."""

from itertools import permutations, product
from types import SimpleNamespace

import numpy as np
import pytest

import literal_links
import pilotlab
import traces
from cases import links_at, setup_of
from pilotlab.model.network import Network
from pilotlab.simulation.assignment import spectral
from pilotlab.simulation.assignment.bin_estimates import bin_estimator
from pilotlab.simulation.channels.angular_spectra import angular_spectra
from pilotlab.simulation.codes import Codebook
from pilotlab.simulation.deployment.paths import Paths
from pilotlab.simulation.engine import simulate
from textbook_data import EXAMPLE

NOISE, ANTENNAS = 0.3, 20


def steering(antennas, bins):
    taper = np.sin(np.pi * (np.arange(antennas) + 0.5) / antennas) ** 2
    waves = np.exp(-2j * np.pi * np.outer(np.arange(antennas), np.arange(bins)) / bins)
    return taper[:, None] * waves / np.linalg.norm(taper)


@pytest.mark.parametrize("fading", ["local_scattering", "small_angle_scattering", "rayleigh"])
@pytest.mark.parametrize(("antennas", "factor_db"), [(10, None), (100, None), (12, 3.0)])
def test_spectra_are_the_covariances_seen_through_tapered_beams(fading, antennas, factor_db):
    network = Network(cells=1, antennas=antennas, fading=fading, rician_factor_db=factor_db)
    bearings = np.array([-70, 5, 140])
    links = links_at(network, np.full((1, 3), 0.1), np.exp(1j * np.radians([bearings])))
    (found,) = angular_spectra(links)
    a, steady = steering(antennas, len(found)), 1 / (1 + 10**-0.3) if factor_db else 0
    for bearing, spectrum in zip(bearings, found.T, strict=True):
        wave = traces.response(np.pi / 2, np.radians(bearing), antennas, 1)
        R = (1 - steady) * literal_links.covariance(fading, bearing, 10, antennas)
        R = R + steady * np.outer(wave.conj(), wave)
        np.testing.assert_allclose(spectrum, np.diag(a.conj().T @ R @ a).real, atol=1e-5)


@pytest.mark.parametrize("rows", [1, 2, 4])
def test_spectra_of_paths_at_a_turned_planar_array(rows, rng):
    turned = {"array_yaw_deg": 30.0, "array_tilt_deg": 10.0, "diffuse_share": 0.2}
    network = Network(cells=1, antennas=20, antenna_rows=rows, fading="paths", **turned)
    theta, phi, amplitudes = rng.uniform(1, 2.5, 3), rng.uniform(-3, 3, 3), rng.random(3)
    directions = np.c_[np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)]
    gain_map = SimpleNamespace(paths=Paths(np.array([0, 3]), amplitudes, directions))
    links = links_at(network, np.full((1, 1), 7.0), points=np.zeros(1, int), gain_map=gain_map)
    columns = 20 // rows
    waves = [
        traces.response(*angles, columns, rows, *np.radians([30, 10]))
        for angles in zip(theta, phi, strict=True)
    ]
    beams = np.kron(steering(columns, columns), steering(rows, rows))
    expected = 0.2 + 0.8 * amplitudes**2 @ np.abs(waves @ beams) ** 2 / (amplitudes**2).sum()
    np.testing.assert_allclose(angular_spectra(links)[0, :, 0], expected, atol=1e-6)


def made_up(rng, cells, users, bins=6):
    S = 10 ** rng.uniform(-2, 1, (cells, bins, cells * users))
    return S * (1 + 4 * np.eye(cells).repeat(users, axis=1))[:, None]


def explained(S, book, held):
    """Φ, (station, bin, N). Users with the code −1 are silent."""
    P = np.hstack([cell[:, codes] * (codes >= 0) for cell, codes in zip(book, held, strict=True)])
    C = (P * S[:, :, None]) @ P.conj().T + NOISE * np.eye(len(P))
    return S**2 * np.einsum("qn,jbqn->jbn", P.conj(), np.linalg.solve(C, P)).real


def own_part(phi):
    return np.array([np.split(bins, len(phi), axis=1)[j] for j, bins in enumerate(phi)])


def objective(S, book, held):
    phi = explained(S, book, held)
    Z = 1 + (S - phi).sum(axis=-1, keepdims=True)
    return np.log1p(ANTENNAS * (own_part(phi) / Z).mean(axis=1)).sum()


@pytest.mark.parametrize("name", ["dft", "reuse", "mub", "gaussian"])
def test_the_score_and_the_effect_of_one_more_user_match_the_equations(name, rng):
    book = pilotlab.codebook(name, 4, 4, 2 if name == "reuse" else 4)
    S, held = made_up(rng, 4, 2), np.array([rng.permutation(book.shape[2])[:2] for _ in book])
    assert (Codebook(book).shared_pilots is None) == (name in ("mub", "gaussian"))
    estimate = bin_estimator(S, NOISE, Codebook(book))
    now = spectral.score(estimate(held), S.sum(axis=-1), ANTENNAS)
    assert now.objective == pytest.approx(objective(S, book, held), rel=1e-4)

    held[1] = -1
    merits, expected = spectral.merits(estimate(held), now, 1, S[..., 2:4]), []
    for user, code in np.ndindex(merits.shape):
        one_more = held.copy()
        one_more[1, user] = code
        phi = explained(S, book, one_more)
        errors = (S - phi) @ (one_more.ravel() >= 0)
        signals = np.log1p((own_part(phi) * now.weights[..., None]).sum(axis=1))
        expected.append(signals.sum() - (now.prices * errors).sum())
    np.testing.assert_allclose(merits.ravel() - merits[0, 0], expected - expected[0], atol=1e-4)


@pytest.mark.parametrize(
    ("name", "users"), [("dft", 3), ("dft", 2), ("random_unitary", 2), ("gaussian", 2)]
)
def test_the_search_gains_most_of_what_exhaustive_search_does(name, users, rng):
    book, gained, possible = pilotlab.codebook(name, 3, 3), 0, 0
    everything = np.array(list(product(permutations(range(3), users), repeat=3)))
    for _ in range(12):
        S, start = made_up(rng, 3, users), rng.choice(everything)
        values = np.array([objective(S, book, held) for held in everything])
        estimate = bin_estimator(S, NOISE, Codebook(book))
        found = objective(S, book, spectral.search(S, estimate, ANTENNAS, start))
        assert found >= objective(S, book, start) - 1e-4
        gained, possible = gained + found - values.mean(), possible + values.max() - values.mean()
    # A cell's turn does not see the overlaps among its own codes.
    assert gained > (0.25 if name == "gaussian" else 0.7) * possible


@pytest.mark.filterwarnings("ignore:The gain map")
@pytest.mark.parametrize("apart", ["phi_t", "theta_t"])
def test_users_in_one_direction_get_different_pilots(apart):
    """All gains are alike, so only azimuth, or only elevation, tells who would collide."""
    a = np.array([[1, 0.9], [1, 0.9], [0.9, 1], [0.9, 1]])[..., None] + 0j
    trace = {"a": a, "theta_t": np.full(a.shape, np.pi / 2), "phi_t": np.zeros(a.shape)}
    trace[apart] += np.array([0.1, 0.8, 0.8, 0.1])[:, None, None]
    network = {"gain_map": trace, "pilot_length": 2, "antennas": 64, "antenna_rows": 8}
    data = pilotlab.simulate("dft", "mr", 2, drops=20, network=network, assignment="spectral")
    codes = np.take_along_axis(*(v.values.reshape(20, 4) for v in (data.code, data.point)), axis=1)
    assert (codes[:, 0] != codes[:, 3]).all()


@pytest.mark.parametrize("realisations", [1, 2])
def test_codes_are_the_same_in_any_range(realisations):
    network = Network(cells=3, pilot_length=3, antennas=8, fading="local_scattering")
    options = {"assignment": "spectral", "assignment_error_db": 3.0}
    book = pilotlab.codebook("dft", 3, 3)
    setup = setup_of(book, 2, 1, network, "mr", "antennas", realisations, **options)
    (wide,), (narrow,) = simulate([setup], range(490, 505)), simulate([setup], range(498, 502))
    assert all(np.array_equal(wide[name][8:12], narrow[name]) for name in ("code", "rate"))


def test_too_many_matrices_are_refused():
    network = {"pilot_length": 256, "antennas": 1024, "rician_factor_db": 0}
    with pytest.raises(pilotlab.PilotlabError, match="most of it for assignment = spectral"):
        pilotlab.simulate("dft", "mr", network=network, assignment="spectral")


@pytest.mark.slow
def test_it_adds_eleven_percent_in_the_textbooks_example():
    entry = EXAMPLE["compare"][0] | {"assignment": ["random", "spectral"]}
    result = pilotlab.compare(
        entry, users=10, drops=20, realisations=20, network=EXAMPLE["network"]
    )
    assert result.sum_rate[1] > 1.11 * result.sum_rate[0]
