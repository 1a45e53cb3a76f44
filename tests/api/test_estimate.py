"""The estimators on a captured block."""

import numpy as np
import pytest
from scipy.optimize import nnls

import literal_estimates as literal
import pilotlab
from pilotlab.numerics.streams import complex_normal


def captured(*leading, symbols=4, codes=6, antennas=32, noise=0.01):
    rng = np.random.default_rng(1)
    pilots = complex_normal(rng, symbols, codes) * rng.uniform(0.3, 5, codes)
    channels = complex_normal(rng, *leading, codes, antennas) * rng.uniform(0.5, 2, (codes, 1))
    received = pilots @ channels + np.sqrt(noise) * complex_normal(rng, *leading, symbols, antennas)
    return received, pilots, channels


@pytest.mark.parametrize("antennas", [2, 32])
@pytest.mark.parametrize("scale", [1, 1e-6])
def test_it_is_the_fit_and_the_mmse_estimate_with_pilots_as_they_are(antennas, scale):
    received, pilots, _ = captured(antennas=antennas)
    atoms = np.einsum("qn,rn->qrn", pilots, pilots.conj()).reshape(16, 6)
    excess = (received @ received.conj().T / antennas - 0.01 * np.eye(4)).ravel()
    gains = nnls(np.vstack([atoms.real, atoms.imag]), np.append(excess.real, excess.imag))[0]
    gains = np.maximum(gains, 1e-5 / (abs(pilots) ** 2).sum(axis=0))
    found = pilotlab.estimate(scale * received, pilots, 0.01 * scale**2)
    assert (found.gain.dims, found.channel.dims) == (("code",), ("code", "antenna"))
    np.testing.assert_allclose(found.gain / scale**2, gains, rtol=1e-6)
    expected, _ = literal.white_mmse(received, pilots, gains, 0.01, antennas)
    np.testing.assert_allclose(found.channel / scale, expected, rtol=1e-5, atol=1e-9)


@pytest.mark.parametrize("keys", [{}, {"gains": "ml"}, {"correlation": "learned"}])
def test_leading_axes_are_blocks_of_their_own(keys):
    received, pilots, _ = captured(2, 3)
    each = np.array([pilots, pilots[:, ::-1], 2 * pilots])
    found = pilotlab.estimate(received, each, 0.01, **keys)
    assert found.channel.dims == ("block_0", "block_1", "code", "antenna")
    alone = pilotlab.estimate(received[1, 2].tolist(), each[2], 0.01, **keys)
    np.testing.assert_allclose(found.channel[1, 2], alone.channel, rtol=1e-6)
    np.testing.assert_allclose(found.gain[1, 2], alone.gain, rtol=1e-6)


@pytest.mark.parametrize("rows", [1, 4])
def test_learned_angles_tell_more_users_apart_than_there_are_symbols(rows):
    rng, pilots = np.random.default_rng(0), captured()[1]
    across, up = (
        np.exp(1j * np.pi * rng.uniform(-1, 1, (6, 1)) * np.arange(n)) for n in (64 // rows, rows)
    )
    channels = (up[:, :, None] * across[:, None]).reshape(6, 64)
    received = pilots @ channels + 0.1 * complex_normal(rng, 4, 64)
    white, learned = (
        pilotlab.estimate(received, pilots, 0.01, correlation=name, antenna_rows=rows)
        for name in ("unknown", "learned")
    )
    assert (
        (abs(learned.channel - channels) ** 2).mean()
        < 0.01
        < 0.2
        < (abs(white.channel - channels) ** 2).mean()
    )
    np.testing.assert_allclose(learned.gain, 1, rtol=0.1)


def test_equal_codes_share_their_gain():
    found = pilotlab.estimate(np.full((1, 5), 2), [[1, 1j]], 1e-9)
    np.testing.assert_allclose(found.gain, [2, 2])


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"received": np.ones((32, 4)) + 0j}, "a row for each symbol"),
        ({"received": np.ones(4)}, r"must end in \(symbol, antenna\)"),
        ({"received": "block.npy"}, "not an array of numbers"),
        ({"received": np.full((4, 3), np.nan)}, "NaN"),
        ({"pilots": np.zeros((4, 2))}, "column of zeros"),
        ({"pilots": np.ones((3, 4, 2)) + 0j}, "do not broadcast"),
        ({"noise": -30}, "noise = -30 is out of range"),
        ({"gains": "map"}, "needs more than a captured block"),
        ({"correlation": "known"}, "needs more than a captured block"),
        ({"antenna_rows": 5}, "does not divide the 32 antennas"),
    ],
)
def test_bad_input_is_refused_with_its_cause(changes, words):
    received, pilots, _ = captured(2)
    with pytest.raises(pilotlab.PilotlabError, match=words):
        pilotlab.estimate(**{"received": received, "pilots": pilots, "noise": 1} | changes)
