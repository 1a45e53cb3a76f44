import numpy as np
import pytest
from scipy import stats

import literal
import pilotlab
from cases import beams_of, drawn, links_at, observation_of
from pilotlab.model.network import Network
from pilotlab.simulation.channels.receiver import add_noise

SAMPLERS = ("shortcut", "antennas")


def fixed_drop(sampler, network, pilots, gains, draws):
    """Return many draws of the fading for one set of pilots and gains."""
    blocks = drawn(
        links_at(network, gains, pilots=pilots), draws, uses_shortcut=sampler == "shortcut"
    )
    return blocks if sampler == "shortcut" else add_noise(blocks)


def scattered(fading, bearing, uses_roots, **keys):
    network, line = Network(cells=1, fading=fading, **keys), np.exp(1j * np.radians([[bearing]]))
    return drawn(links_at(network, np.ones((1, 1)), line), 20_000, uses_roots=uses_roots).channels[
        :, 0, 0
    ]


@pytest.mark.parametrize("antennas", [3, 12])
@pytest.mark.parametrize("second_gain", [1, 0])
def test_the_samplers_agree_on_what_a_beam_can_see(antennas, second_gain, rng):
    network = Network(cells=1, antennas=antennas, pilot_length=3, uplink_noise=0.3)
    pilots, gains = literal.gaussian(rng, 3, 5), np.array([[4, second_gain, 0.5, 0.1, 2.0]])
    views = []
    for sampler in SAMPLERS:
        blocks = fixed_drop(sampler, network, pilots, gains, 20_000)
        Y, H = blocks.signal[:, 0], blocks.channels[:, 0]
        # Both are the same whether or not Y and H have been multiplied by Uᴴ.
        covariance, delivered = Y @ Y.conj().swapaxes(1, 2), H @ np.linalg.pinv(Y)
        flat = np.hstack([covariance[:, *np.tril_indices(3, -1)], delivered.reshape(len(Y), -1)])
        pairs = (delivered[:, 0, 0] * delivered[:, 4, 0].conj()).real
        views.append([*flat.real.T, *flat.imag.T, *covariance.diagonal(0, 1, 2).real.T, pairs])
    p_values = [stats.ks_2samp(a, b).pvalue for a, b in zip(*views, strict=True)]
    assert min(p_values) > 0.01 / len(p_values)


@pytest.mark.parametrize(
    "case",
    [
        {"beta": 1, "users": 3},
        {"scheme": "multicell_mmse", "users": 2},
        {"scheme": "local_zf", "codebook": "orthogonal", "users": 7},
    ],
)
def test_the_samplers_agree_on_rates(case):
    a, b = (
        pilotlab.simulate(**case, drops=4000, sampler=sampler, network={"antennas": 10}).rate
        for sampler in SAMPLERS
    )
    gap = (a - b).mean(("cell", "user"))
    assert abs(gap.mean()) < 3.5 * gap.std() / np.sqrt(4000) < 0.01 * a.mean()
    assert stats.ks_2samp(a[:, 0, 0], b[:, 0, 0]).pvalue > 0.01


@pytest.mark.parametrize("sampler", SAMPLERS)
@pytest.mark.parametrize("scheme", ["mr", "local_zf"])
def test_mean_delivered_power_has_the_closed_form(scheme, sampler, rng):
    M, K, noise = 9, 2, 0.4
    network = Network(cells=3, antennas=M, pilot_length=3, uplink_noise=noise)
    g = rng.uniform(0.2, 2, (3, 3 * K))
    g[0, 2] = g[1, 0] = g[2, 1:3] = 0
    pilots = np.tile(np.eye(3)[:, :K], 3) + 0j
    blocks = fixed_drop(sampler, network, pilots, g, 30_000)
    V = beams_of(observation_of(network, pilots[None], blocks.signal), scheme)
    delivered = (np.abs(blocks.channels @ V) ** 2).mean(axis=0)  # station, user, beam

    gamma = g**2 / (np.tile(g.reshape(3, 3, K).sum(axis=1), 3) + noise)
    on_pilot = (M if scheme == "mr" else M - K + 1) * gamma + g - gamma
    off_pilot = g if scheme == "mr" else g - gamma
    shares_pilot = np.arange(3 * K)[:, None] % K == np.arange(K)
    expected = np.where(shares_pilot, on_pilot[..., None], off_pilot[..., None])
    np.testing.assert_allclose(delivered, expected, rtol=0.022)


@pytest.mark.parametrize(("bearing", "spread"), [(0, 10), (35, 5), (-80, 20), (150, 10), (90, 60)])
@pytest.mark.parametrize("uses_roots", [False, True])
def test_local_scattering_has_its_covariance(bearing, spread, uses_roots):
    h = scattered("local_scattering", bearing, uses_roots, antennas=8, angular_spread_deg=spread)
    deviation = stats.norm.ppf((np.arange(20_000) + 0.5) / 20_000) * spread
    steering = np.exp(1j * np.pi * np.outer(np.sin(np.radians(bearing + deviation)), range(8)))
    np.testing.assert_allclose(
        h.T @ h.conj() / 20_000, steering.T @ steering.conj() / 20_000, atol=0.03
    )


@pytest.mark.parametrize("antennas", [1, 3, 40])
@pytest.mark.parametrize(
    ("bearing", "spread"), [(0, 10), (35, 1), (-80, 10), (81.5, 10), (150, 10), (90, 5), (20, 90)]
)
def test_small_angle_scattering_has_its_covariance(bearing, spread, antennas):
    h = scattered(
        "small_angle_scattering", bearing, False, antennas=antennas, angular_spread_deg=spread
    )
    theta = np.radians(bearing)
    lag = np.pi * (np.arange(antennas) - np.arange(antennas)[:, None])
    expected = np.exp(
        1j * lag * np.sin(theta) - (lag * np.radians(spread) * np.cos(theta)) ** 2 / 2
    )
    np.testing.assert_allclose(h.conj().T @ h / 20_000, expected, atol=0.027)
