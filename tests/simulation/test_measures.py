"""Links, bounds and known covariances: against the equations, closed forms and the textbook."""

import gc
from itertools import product

import numpy as np
import pytest

import literal_links as literal
import pilotlab
from cases import CELLULAR_SCHEMES, blocks_of, setup_of
from pilotlab.model.network import Network
from pilotlab.simulation import workload
from pilotlab.simulation.channels.blocks import Blocks
from pilotlab.simulation.covariances.dense import Dense, DensePrior
from pilotlab.simulation.engine import simulate
from textbook_data import fixed_setup

pytestmark = pytest.mark.filterwarnings("ignore:The gain map")

INFORMED = ("mr", "local_zf", "rzf", "single_cell_mmse", "multicell_mmse")
MEASURES = list(product(("downlink", "uplink"), ("none", "hardening", "estimate", "best")))
FADINGS = ("rayleigh", "local_scattering", "small_angle_scattering")


def drawn(setup):
    """Return drop 0 as it is simulated: links, pilots, and Y and H as (station, block, …)."""
    blocks = blocks_of(setup, blocks=setup.case.realisations)
    links = blocks.links
    return links, links.drop.pilots[0], blocks.signal.swapaxes(0, 1), blocks.channels.swapaxes(0, 1)


@pytest.mark.parametrize(
    ("codebook", "fading", "antennas"),
    [
        *product(("mub", "orthogonal"), FADINGS, [5]),
        ("gaussian", "small_angle_scattering", 9),  # more antennas than users
        ("gaussian", "small_angle_scattering", 5),
    ],
)
def test_every_scheme_and_measure_matches_the_equations(codebook, fading, antennas, monkeypatch):
    monkeypatch.setattr(workload, "_MANY_VALUES", 1)  # so that the blocks come in parts
    J, K, Q, tau, noises = 3, 2, 3, 40, {"uplink": 3e-3, "downlink": 1e-3}
    network = Network(
        cells=J, pilot_length=Q, antennas=antennas, fading=fading, coherence_block=tau,
        pilot_energy_grows=True, uplink_noise=noises["uplink"], downlink_noise=noises["downlink"],
    )  # fmt: skip
    book = pilotlab.codebook(codebook, J, Q)
    curves = list(product((*INFORMED, "partial_mmse"), MEASURES))
    setups = [
        setup_of(
            book, K, 3, network, s, "antennas", 20, correlation="known", link=link, bound=bound
        )
        for s, (link, bound) in curves
    ]
    links, P, Y, H = drawn(setups[0])
    bearings = np.angle(links.sight_lines[0], deg=True)
    R = np.array([[literal.covariance(fading, b, 10, antennas) for b in row] for row in bearings])
    R = R * links.gains[0, :, :, None, None]
    known = [[literal.kronecker_estimates(P, R[j], 1e-3, y) for y in Y[j]] for j in range(J)]
    for (scheme, (link, bound)), found in zip(curves, simulate(setups, range(0, 1)), strict=True):
        a, sinr = np.empty((20, J * K, J * K), complex), np.empty((20, J * K))
        for j, block in np.ndindex(J, 20):
            own = list(range(j * K, (j + 1) * K))
            V = literal.beams(scheme, *known[j][block], R[j], own, noises[link])
            a[block][:, own] = H[j, block] @ V
            sinr[block, own] = literal.uplink_estimate_sinr(*known[j][block], V, own, noises[link])
        expected = literal.rates(link, bound, a, sinr, noises[link], K, Q, tau)
        np.testing.assert_allclose(found["rate"].ravel(), expected, rtol=1e-5, atol=1e-9)


@pytest.mark.parametrize("fading", FADINGS[1:])
def test_the_drawn_channels_have_their_covariances(fading):
    network = Network(cells=3, pilot_length=2, antennas=6, fading=fading, uplink_noise=0.01)
    links, P, Y, H = drawn(
        setup_of(pilotlab.codebook("mub", 3, 2), 1, 1, network, realisations=20_000)
    )
    for j, n in np.ndindex(3, 3):
        h = H[j, :, n] / np.sqrt(links.gains[0, j, n])
        expected = literal.covariance(fading, np.angle(links.sight_lines[0, j, n], deg=True), 10, 6)
        np.testing.assert_allclose(h.conj().T @ h / 20_000, expected, atol=0.025)
    assert np.var(Y - P @ H) == pytest.approx(0.01, rel=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["four_cells", "reuse_2"])
def test_each_user_has_the_textbooks_rate(name):
    data, call = fixed_setup(name)
    measures = ("uplink_estimate", "downlink_estimate", "downlink_hardening")
    for scheme, measure in product(INFORMED, measures):
        link, bound = measure.split("_")
        ours = pilotlab.simulate(
            scheme=scheme, **call, realisations=2 * data.realisations, link=link, bound=bound
        )
        theirs = data[measure].sel(scheme=scheme).values[ours.point.values]
        assert ours.rate.mean() == pytest.approx(theirs.mean(), rel=0.005)
        assert np.sqrt(((ours.rate - theirs) ** 2).mean()) < 0.04


@pytest.mark.parametrize("sampler", ["shortcut", "antennas"])
@pytest.mark.parametrize("link", ["downlink", "uplink"])
def test_maximum_ratio_has_its_closed_form_on_any_pilots(link, sampler, rng):
    """With ĥₘ of variance γₘ, E|hₙ·v|² = gₙ + (M − 1)·|E conj(ĥₘ)·hₙ|²/γₘ for v = ĥₘᴴ/‖ĥₘ‖,
    and E hₘ·v = √γₘ·Γ(M + ½)/Γ(M)."""
    from scipy.special import poch

    J, K, M, noise = 3, 2, 8, 0.2
    g = rng.uniform(0.05, 0.4, (J, J * K)) + np.eye(J).repeat(K, axis=1) / 2
    g[0, 3] = 0
    book = pilotlab.codebook("gaussian", J, 3, K)
    P, heard, coherent = np.hstack(book), np.empty((J * K, J * K)), np.empty(J * K)
    for m in range(J * K):
        gains = g[m // K]
        cross = (
            gains[m]
            * gains
            * (P[:, m].conj() @ np.linalg.solve(P * gains @ P.conj().T + noise * np.eye(3), P))
        )
        heard[:, m] = gains + (M - 1) * np.abs(cross) ** 2 / cross[m].real
        coherent[m] = cross[m].real * poch(M, 0.5) ** 2
    expected = coherent / (heard.sum(axis=int(link == "downlink")) - coherent + noise)
    network = {"gain_map": g, "antennas": M, "uplink_noise": noise, "downlink_noise": noise}
    data = pilotlab.simulate(
        book, "mr", K, drops=1, network=network, sampler=sampler, realisations=40_000,
        assignment="in_order", correlation="known", link=link, bound="hardening",
    )  # fmt: skip
    np.testing.assert_allclose(data.sinr.values.ravel(), expected, rtol=0.012)


SMALL = {"cells": 3, "pilot_length": 3, "antennas": 6, "coherence_block": 50}


@pytest.mark.parametrize("fading", FADINGS)
def test_the_uplink_bound_uses_the_true_statistics_whatever_the_scheme_assumed(fading):
    def mean(bound, **options):
        network = SMALL | {"fading": fading}
        call = {"link": "uplink", "bound": bound, "realisations": 400} | options
        return pilotlab.simulate(users=2, drops=3, network=network, **call).rate.values

    for options in ({}, {"scheme": "multicell_mmse", "known_codes": "all"}):
        hardening, estimate, genie = (mean(b, **options) for b in ("hardening", "estimate", "none"))
        assert hardening.mean() < estimate.mean() < genie.mean()
    best = mean("estimate", scheme="multicell_mmse", correlation="known")
    assert (best >= estimate - 1e-9).all()  # multicell MMSE maximises this very SINR


@pytest.mark.parametrize("fading", FADINGS)
@pytest.mark.parametrize("correlation", ["known", "unknown"])
def test_a_users_scheme_gets_estimates_at_the_antennas(correlation, fading):
    def mine(estimates, error_covariance, own, link_noise):
        matrix = estimates.conj().T @ estimates + error_covariance
        return np.linalg.solve(matrix + link_noise * np.eye(len(matrix)), estimates[own].conj().T)

    call = {"users": 2, "drops": 2, "realisations": 20, "correlation": correlation}
    call |= {"network": SMALL | {"fading": fading}, "link": "uplink", "bound": "best"}
    ours, built_in = (pilotlab.simulate(scheme=s, **call).sinr for s in (mine, "multicell_mmse"))
    np.testing.assert_allclose(ours, built_in, rtol=1e-6)


def test_a_users_scheme_can_steer_by_the_bearing():
    def toward_30_degrees(received):
        return np.exp(-0.5j * np.pi * np.arange(received.shape[1]))[:, None]

    gain_map = {"gain": [[0.5, 0]], "bearing_deg": [[30, 0]]}
    network = {"gain_map": gain_map, "antennas": 8, "pilot_length": 1, "downlink_noise": 1}
    network |= {"fading": "local_scattering", "angular_spread_deg": 1}
    data = pilotlab.simulate(
        "orthogonal", toward_30_degrees, 1, drops=1, network=network, realisations=4000
    )
    blocks = np.random.default_rng(1).exponential(0.5 * 8, 10**5)
    assert data.rate.item() == pytest.approx(np.log2(1 + blocks).mean(), rel=0.03)


@pytest.mark.parametrize("fading", FADINGS)
def test_a_heavy_drop_is_the_same_in_any_range_and_company(fading):
    network, book = Network(**SMALL, fading=fading), pilotlab.codebook("mub", 3, 3)
    setups = [
        setup_of(book, 2, 1, network, scheme, "antennas", 20, correlation="known", bound="best")
        for scheme in ("rzf", "multicell_mmse")
    ]
    together = simulate(setups, range(497, 503))[1]["sinr"]
    assert np.array_equal(simulate(setups[1:], range(499, 502))[0]["sinr"], together[2:5])


@pytest.mark.parametrize("realisations", [1, 3])
def test_batches_are_freed_without_the_garbage_collector(realisations):
    """Jobs seldom run it, so a cycle of references would keep every batch's channels."""
    network = Network(**SMALL, fading="local_scattering")
    setup = setup_of(pilotlab.codebook("mub", 3, 3), 2, 1, network, "rzf", "antennas", realisations)
    gc.collect()
    gc.disable()
    try:
        simulate([setup], range(0, 3))
        assert not [item for item in gc.get_objects() if type(item) is Blocks]
    finally:
        gc.enable()


def test_realisations_average_the_same_users():
    one, many = (pilotlab.simulate(drops=150, realisations=r, network=SMALL).rate for r in (1, 30))
    assert abs((one - many).mean()) < 0.03 * many.mean()
    assert np.corrcoef(one.values.ravel(), many.values.ravel())[0, 1] > 0.8


def test_the_overhead_and_the_pilots_energy_are_plain_factors():
    plain = pilotlab.simulate(drops=5, network={"uplink_noise": 1e-3})
    grown = {"uplink_noise": 7e-3, "pilot_energy_grows": True, "coherence_block": 70}
    data = pilotlab.simulate(drops=5, network=grown)
    np.testing.assert_allclose(data.rate, plain.rate * 0.9 / (3 / 7))
    assert "(1 - Q/tau)" in data.rate.long_name


@pytest.mark.parametrize("seed", range(80))
@pytest.mark.usefixtures("inherited_keys")
def test_any_combination_gives_finite_rates(seed):
    rng = np.random.default_rng(seed)

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    length, scheme = pick(1, 2, 4), pick(*CELLULAR_SCHEMES)
    network = {
        "cells": pick(1, 4), "layout": pick("hexagonal", "square"), "pilot_length": length,
        "antennas": length + pick(0, 1, 20), "radius_m": pick(0.05, 10, 3000),
        "pathloss_exponent": pick(0, 2, 6), "shadowing_db": pick(0, 12), "fading": pick(*FADINGS),
        "angular_spread_deg": pick(1, 10, 90), "uplink_noise": pick(1e-18, 1e-9, 1e-3, 100),
        "downlink_noise": pick(1e-18, 1e-4, 100), "coherence_block": length + pick(1, 200),
        "pilot_energy_grows": pick(False, True), "downlink_noise_grows": pick(False, True),
    }  # fmt: skip
    link, bound = pick(*MEASURES)
    data = pilotlab.simulate(
        pick("reuse", "orthogonal", "gaussian"), scheme, rng.integers(length) + 1, 0.3, 2, seed,
        network, gains=pick("nnls", "ml", "map", "known"), known_codes=pick("in_use", "all"),
        correlation=pick("unknown", *["known"] * 2 * (scheme != "nulling_zf")), link=link,
        bound=bound, realisations=20 if bound != "none" else pick(1, 3),
        sampler=pick("shortcut", "antennas"),
    )  # fmt: skip
    assert (data.rate >= 0).all()


SCATTERING = {"fading": "local_scattering"}


@pytest.mark.parametrize(
    ("call", "message"),
    [
        ({"bound": "hardening", "realisations": 19}, "realisations = 19 is too few"),
        ({"bound": "best"}, "needs network.coherence_block"),
        ({"network": {"coherence_block": 7}}, "leaves no symbol for data"),
        ({"scheme": "nulling_zf", "correlation": "known"}, "correlation .*can have no effect"),
        (
            {"correlation": "known", "network": SCATTERING | {"antennas": 4000}},
            "most of it for the true covariances",
        ),
        (
            {"realisations": 2, "network": SCATTERING | {"antennas": 8000}},
            "most of it for the true covariances",
        ),
        (
            {"realisations": 100_000, "network": {"cells": 19, "pilot_length": 23}, "users": 20},
            "most of it for metrics = rate",
        ),
    ],
)
def test_what_has_no_meaning_or_is_too_large_is_refused(call, message):
    with pytest.raises(pilotlab.PilotlabError, match=message):
        pilotlab.simulate(**{"scheme": "rzf"} | call)


@pytest.mark.parametrize("antennas", [1, 6, 9])
def test_many_users_on_a_pilot_leave_the_errors_of_the_equations(antennas, rng):
    gains, noise = np.append(10 ** rng.uniform(-3, 1, 18), [1e4, 1e5]), 0.1
    R = np.array([literal.covariance(FADINGS[2], b, 10, antennas) for b in rng.uniform(0, 360, 20)])
    P = np.tile(np.eye(2), 10) * np.exp(6j * rng.random(20))
    prior = DensePrior(Dense(R[None] * gains[:, None, None]), P, np.ones(20), noise)
    residual = prior.estimates(P, np.zeros((1, 1, 2, antennas))).residual
    everyone, own = np.ones((1, 20), bool), np.isin(np.arange(20), [2, 3])[None]
    found = (residual(counted, ~counted, slice(None)) for counted in (everyone, own))
    R = R * gains[:, None, None]
    C = literal.kronecker_estimates(P, R, noise, np.zeros((2, antennas)))[1]
    expected = C.sum(axis=0), R.sum(axis=0) + (C - R)[2:4].sum(axis=0)
    for ours, theirs in zip(found, expected, strict=True):
        np.testing.assert_allclose(ours.matrices(antennas)[0, 0], theirs, atol=2e-6)
