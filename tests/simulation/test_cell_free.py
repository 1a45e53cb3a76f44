"""Cell-free networks against the book's code, Ngo's closed form, and separate simulations."""

import json
from dataclasses import replace

import numpy as np
import pytest

import pilotlab
from cell_free_data import BOOK, DROP, NGO, options_of
from pilotlab.model.case import Case
from pilotlab.simulation.channels.blocks import Blocks
from pilotlab.simulation.channels.scattering import local_rows
from pilotlab.simulation.covariances.dense import toeplitz
from pilotlab.simulation.deployment.area import Area

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

NOISE_DBM = -174 + 10 * np.log10(20e6) + 7
STORED = BOOK | {"cells": 16, "side_m": 400, "pilot_length": 4}
STORED |= {"downlink_power_dbm": 10 * np.log10(200)}
UNIT = 10 ** (NOISE_DBM / 10)  # the stored gains are over the noise


@pytest.fixture
def stored_places(monkeypatch):
    """Every drop has the stored access points, users and shadowing."""
    places = [DROP[f"{name}_position_m"] @ [1, 1j] for name in ("ap", "user")]
    links = Area.links

    def stored(self, stations, users, normals):
        copies = (
            np.broadcast_to(v, (len(users), *v.shape)) for v in (*places, DROP["shadow_normals"])
        )
        stations, users, normals = copies
        return links(self, stations, users, self.correlated(users, normals))

    monkeypatch.setattr(Area, "links", stored)


@pytest.fixture
def stored_blocks(monkeypatch, stored_places, the_books_moments):
    def stored(links, streams):
        channels = DROP["short_channels"] * np.sqrt(UNIT)
        return Blocks(links, streams, channels, channels, links.drop.pilots[:, None] @ channels)

    def add_noise(blocks):
        noise = DROP["short_noise"] * np.sqrt(blocks.links.network.training_noise)
        return replace(blocks, signal=blocks.signal + noise)

    monkeypatch.setattr("pilotlab.simulation.channels.model.standing_still", stored)
    monkeypatch.setattr("pilotlab.simulation.assembly.add_noise", add_noise)


def on_stored_drop(row, has_two_bases=False, **keys):
    keys = {"codebook": np.eye(4), "assignment": "greedy", "drops": 1} | options_of(row) | keys
    if has_two_bases:
        keys |= {"codebook": DROP["two_bases_pilots"], "assignment": "in_order"}
        keys["clusters"] = lambda: DROP["serving"]
    return pilotlab.simulate(users=8, network=STORED, **keys)


def test_a_drop_has_the_books_gains_covariances_pilots_and_clusters(stored_places):
    data = on_stored_drop("ul_mr_equal")
    network = Case.from_settings(json.loads(data.attrs["settings"])).network
    links = Area(network).links(None, [None], None)
    np.testing.assert_allclose(10 * np.log10(links.gains[0] / UNIT), DROP["gain_over_noise_db"])
    gains = links.gains[0, :, :, None, None] / UNIT
    ours = toeplitz(local_rows(network, links.sight_lines.ravel()).reshape(16, 8, 4))
    np.testing.assert_allclose(ours, DROP["covariance"] / gains, atol=1e-7)
    np.testing.assert_array_equal(data.code[0, 0], DROP["pilot_index"])
    np.testing.assert_array_equal(data.cluster_size[0, 0], DROP["serving"].sum(axis=0))
    assert data.shared_signals.item() == DROP["serving"].sum()


@pytest.mark.parametrize("row", DROP["short_scheme"])
def test_every_user_has_the_books_rate_on_the_stored_blocks(row, stored_blocks):
    book = DROP["short_book_se"][[*DROP["short_scheme"]].index(row)]
    ours = on_stored_drop(row, realisations=20).rate[0, 0]
    np.testing.assert_allclose(ours, book, atol=0.01 if "max_min" in row else 1e-6, rtol=0)


@pytest.mark.parametrize("row", DROP["scheme"])
def test_non_orthogonal_pilots_have_a_transcriptions_rates_on_those_blocks(row, stored_blocks):
    expected = DROP["short_two_bases_se"][[*DROP["scheme"]].index(row)]
    ours = on_stored_drop(row, has_two_bases=True, realisations=20).rate[0, 0]
    np.testing.assert_allclose(ours, expected, atol=1e-6, rtol=0)


@pytest.mark.parametrize("has_two_bases", [False, True])
@pytest.mark.parametrize(
    "row", [pytest.param(r, marks=[pytest.mark.slow] * (r != "dl_p_mmse")) for r in DROP["scheme"]]
)
def test_long_runs_agree(row, has_two_bases, stored_places):
    expected = DROP["two_bases_se" if has_two_bases else "se"][[*DROP["scheme"]].index(row)]
    ours = on_stored_drop(row, has_two_bases, realisations=10_000).rate.values[0, 0]
    assert np.sqrt(np.mean((ours - expected) ** 2)) < 0.035
    assert ours.mean() == pytest.approx(expected.mean(), rel=0.012 if "max_min" in row else 0.005)


AVERAGED = ("ul_p_mmse", "ul_lp_mmse_nopt", "ul_mr_equal", "dl_p_mmse", "dl_lp_mmse")
TWO_BASES = np.hstack([np.eye(3), np.fft.fft(np.eye(3)) / np.sqrt(3)])
# Means and 5th percentiles of a separate simulation with 600 drops, in the order of AVERAGED.
AVERAGES = [
    ({"assignment": "greedy"}, [6.96, 5.20, 1.33, 6.32, 4.69], [3.29, 2.20, 0.25, 3.54, 1.40]),
    ({"assignment": "independent"}, [6.07, 4.73, 1.28, 5.44, 4.26], [1.95, 1.47, 0.21, 1.97, 0.78]),
    ({"clusters": "all"}, [7.28, 5.49, 1.32, 6.53, 4.90], [4.16, 2.72, 0.23, 4.68, 2.18]),
    ({"clusters": "strongest"}, [7.07, 5.30, 1.36, 6.44, 4.85], [3.66, 2.40, 0.25, 4.17, 1.76]),
]


@pytest.mark.slow
@pytest.mark.parametrize(("keys", "means", "edges"), AVERAGES)
def test_averages_over_drops_agree(keys, means, edges):
    codebook = {"codebooks": {"two bases": TWO_BASES} if "clusters" in keys else "dft"}
    found = pilotlab.compare(
        [options_of(row) | codebook | keys for row in AVERAGED],
        network=STORED | {"antennas": 3, "pilot_length": 3},
        **{"users": 6, "drops": 600, "realisations": 300, "cores": 1},
    )
    for name, expected in (("mean", means), ("p05", edges)):
        margins = (found[f"{name}_high"] - found[f"{name}_low"]).values / 2
        assert (abs(found[name].values - expected) < 2.2 * margins + 0.005).all()


def ngos_rates(gains, overlaps, link):
    """Literally, with gains (L, K) over the noise for 1 mW, and 20 pilots."""
    gamma = 2000 * gains**2 / (2000 * gains @ overlaps**2 + 1)
    weights = np.sqrt(200 / gamma.sum(axis=1, keepdims=True)) if link == "dl" else 10
    coherent = (overlaps * ((weights * gamma / gains).T @ gains)) ** 2  # [beam, user]
    heard = (weights**2 * gamma).T @ gains + coherent - np.diag(coherent.diagonal())
    rest = heard.sum(axis=0) + 1 if link == "dl" else heard.sum(axis=1) + gamma.sum(axis=0)
    return 0.9 * np.log2(1 + coherent.diagonal() / rest)


def as_ngo(link, **keys):
    keys |= {"downlink_power": "by_estimate"} if link == "dl" else {}
    given = options_of(f"{link}_mr_equal") | {"clusters": "all", "assignment": "independent"}
    return pilotlab.simulate("dft", users=40, network=NGO, **given | keys)


@pytest.mark.parametrize("link", ["ul", "dl"])
def test_ngos_closed_form_holds_drop_by_drop(link):
    seen = {}

    def watch(gains, codes):
        seen.setdefault("gains", gains * 10**9.196)
        return np.ones(gains.shape, bool)

    data = as_ngo(link, clusters=watch, drops=1)
    codes = data.code.values[0, 0]
    expected = ngos_rates(seen["gains"], 1.0 * (codes[:, None] == codes), link)
    np.testing.assert_allclose(data.rate[0, 0], expected, rtol=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("link", "power", "mean", "edge"),
    [("ul", "equal", 0.926, 0.235), ("ul", "max_min", 0.679, 0.454), ("dl", "equal", 1.239, 0.471)],
)
def test_ngos_averages_agree(link, power, mean, edge):
    """The reference values are from 2,000 drops too, and so have the same standard error."""
    rates = as_ngo(link, uplink_power=power, drops=2000).rate.values
    assert rates.mean() == pytest.approx(mean, abs=3 * rates.mean(axis=2).std() / np.sqrt(1000))
    assert np.mean(rates < edge) == pytest.approx(0.05, abs=0.02 if power == "max_min" else 0.005)


@pytest.mark.parametrize("fading", ["rayleigh", "local_scattering"])
@pytest.mark.usefixtures("inherited_keys")
def test_exact_moments_are_those_of_many_blocks(fading, sample_moments):
    network = STORED | {"fading": fading, "elevation_spread_deg": None, "phase_error_deg": 20}
    keys = options_of("dl_mr") | {"uplink_power": "fractional", "realisations": 20_000}
    keys |= {"codebook": "gaussian", "users": 5, "drops": 1, "network": network | {"cells": 6}}
    exact = pilotlab.simulate(**keys)
    sample_moments()
    sampled = pilotlab.simulate(**keys)
    assert 0 < abs(sampled.rate / exact.rate - 1).max() < 0.015


def test_rows_with_an_elevation_are_the_integral_over_both_angles():
    network = Case.from_settings(
        json.loads(on_stored_drop("ul_mr_equal").attrs["settings"])
    ).network.but(antennas=12, angular_spread_deg=7.0, elevation_spread_deg=3.0)
    links = Area(network).links(np.zeros((1, 1)), np.array([[9 - 20j]]), np.zeros((1, 1, 1)))
    nodes, weights = np.polynomial.hermite_e.hermegauss(60)
    azimuths = np.angle(9 - 20j) + np.radians(7) * nodes
    elevations = np.arcsin(10 / np.sqrt(581)) + np.radians(3) * nodes
    waves = np.exp(
        1j * np.pi * np.arange(12)[:, None, None] * np.outer(np.sin(azimuths), np.cos(elevations))
    )
    expected = waves @ weights @ weights / weights.sum() ** 2
    np.testing.assert_allclose(
        local_rows(network, links.sight_lines.ravel())[0], expected, atol=1e-10
    )
