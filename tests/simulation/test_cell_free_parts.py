"""A cell-free network with every other part, and the cellular keys that came with it."""

from functools import partial

import numpy as np
import pytest

import pilotlab
from given import made_up
from pilotlab.codebooks.families import FAMILIES
from pilotlab.numerics import streams
from pilotlab.simulation.codes import Codebook
from pilotlab.simulation.deployment.pathloss import three_slope
from pilotlab.simulation.detection import jointly
from traces import MUNICH

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

FREE = {"service": "cell_free", "pilot_length": 3, "coherence_block": 30}
SMALL = FREE | {"layout": "random", "side_m": 30, "cells": 5, "antennas": 2}
NETWORKS = {
    "random": SMALL,
    "hexagons": FREE | {"antennas": 3, "fading": "exponential", "shadowing_db": 5},
    "squares": FREE
    | {"layout": "square", "cells": 4, "antennas": 2, "rician_factor_db": 3, "height_m": 2},
    "errors": SMALL | {"fading": "local_scattering", "amplitude_error_db": 2},
    "own fading": SMALL | {"fading": lambda antennas: np.diag(np.arange(antennas) + 0.5)},
    "paths": FREE | MUNICH | {"antennas": 4},
    "given": FREE | {"gain_map": {"channels": made_up(30, 3, 2, 20), "array": (1, 2)}},
}
RATES = {"scheme": "partial_mmse", "link": "uplink", "bound": "hardening", "realisations": 20}


def simulated(network=SMALL, **keys):
    given = {"codebook": "mub", "users": 5, "drops": 2} | RATES | keys
    return pilotlab.simulate(network=network, **given)


@pytest.mark.parametrize("network", NETWORKS.values(), ids=NETWORKS)
@pytest.mark.usefixtures("the_books_moments")
def test_better_knowledge_and_better_beams_never_lose(network):
    def rates(**keys):
        return simulated(network, **{"correlation": "known"} | keys).rate.values

    best = rates(scheme="multicell_mmse", bound="estimate", clusters="all")
    for keys in ({"scheme": "mr"}, {"correlation": "unknown"}, {"clusters": "strongest"}):
        assert (best > rates(**{"bound": "estimate"} | keys) - 1e-9).all()
    optimal = rates(processing="distributed", weights="optimal", clusters="strongest")
    for weights in ("equal", "nearly_optimal"):
        other = rates(processing="distributed", weights=weights, clusters="strongest")
        assert (optimal > other - 1e-9).all()
    np.testing.assert_allclose(rates(bound="estimate", clusters="all"), best)


ESTIMATES = [{"estimator": name} for name in ("ls", "element_wise", "perfect")]
ESTIMATES += [{"gains": name} for name in ("nnls", "ml", "map", "known")]
ESTIMATES += [{"correlation": name} for name in ("known", "learned")]


@pytest.mark.parametrize("keys", ESTIMATES, ids=str)
def test_with_one_access_point_a_user_both_kinds_of_processing_are_one(keys):
    network, metrics = NETWORKS["errors"] | {"antennas": 4}, ["rate", "nmse", "gain_error"]
    keys = keys | {"clusters": "master", "metrics": metrics, "uplink_power": "gap"}
    central, local = (
        simulated(network, processing=p, **keys) for p in ("centralized", "distributed")
    )
    np.testing.assert_allclose(central.rate, local.rate, rtol=1e-6)
    assert central.rate.min() > 0 and central.nmse.median() < 1
    assert np.isfinite(central.gain_error).all()


def test_a_users_copy_of_an_estimator_and_of_the_clusters_gets_their_numbers():
    def mmse(received, pilots, covariances, training_noise):
        gains = covariances[:, 0, 0].real
        rows = (
            np.linalg.solve(
                pilots * gains @ pilots.conj().T + training_noise * np.eye(3), pilots * gains
            )
            .conj()
            .T
        )
        errors = gains * (1 - (rows @ pilots).diagonal().real)
        return rows @ received, errors.sum() * np.eye(2)

    def strongest(gains, codebook):
        ranks = (-gains).argsort().argsort()
        return (ranks < len(codebook)) | (gains == gains.max(axis=0))

    keys = {"scheme": "multicell_mmse", "link": "downlink", "metrics": ["rate", "nmse"]}
    ours = simulated(gains="known", clusters="strongest", assignment="in_order", **keys)
    theirs = simulated(
        estimator=mmse,
        clusters=strongest,
        assignment=lambda users: np.arange(users),
        uplink_power=lambda gains: np.ones(gains.shape[-1]),
        **keys,
    )
    for name in ("rate", "nmse", "cluster_size"):
        np.testing.assert_allclose(theirs[name], ours[name], rtol=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("name", [n for n, family in FAMILIES.items() if not family.placed])
def test_a_codebook_gives_each_user_its_own_code_as_far_as_it_reaches(name):
    length = {"nr_srs": 6, "mub_real": 4}.get(name, 3)
    codes = simulated(SMALL | {"pilot_length": length}, codebook=name, users=8).code.values
    for drop in codes[:, 0]:
        counts = np.bincount(drop)
        assert sorted(counts) == [2, 3, 3] if FAMILIES[name].shared else counts.max() == 1


@pytest.mark.parametrize("bound", ["none", "estimate", "hardening"])
@pytest.mark.usefixtures("the_books_moments")
def test_users_served_by_their_strongest_station_alone_have_the_cellular_uplink(bound, monkeypatch):
    """Streams that ignore K make the two draw the same blocks of the given channels."""
    key = streams._key
    monkeypatch.setattr(streams, "_key", lambda seed, names, _: key(seed, names, 1))
    channels = made_up(40, 3, 4, 20)
    best = (abs(channels) ** 2).mean(axis=(2, 3)).argmax(axis=1)
    channels = channels[np.concatenate([np.flatnonzero(best == j)[:2] for j in range(3)])]
    network = {"gain_map": {"channels": channels, "array": (1, 4)}, "coherence_block": 30}
    network["pilot_energy_grows"] = False
    keys = RATES | {"scheme": "multicell_mmse", "bound": bound, "correlation": "known"}
    keys |= {"assignment": "in_order", "drops": 1}
    codes = pilotlab.codebook("mub", 3, 3, 2)
    free = pilotlab.simulate(codes, users=6, network=network | FREE, clusters="master", **keys)
    keys |= {"beam_norm": "mean_energy"} if bound == "hardening" else {}
    cells = pilotlab.simulate(codes, users=2, network=network, **keys)
    np.testing.assert_allclose(free.rate.values.ravel(), cells.rate.values.ravel(), rtol=1e-6)


GAINS = np.array([[9, 1, 0.3], [4, 2, 1], [1, 6, 0.2], [0.5, 3, 2], [0.4, 1, 5], [2, 1, 3]]) * 1e-3
FIXED = {"gain_map": GAINS, "pilot_length": 2, "antennas": 8, "uplink_noise": 1e-3}


def closed_form_of_maximum_ratio(link):
    """Corollaries 4.5 and 4.7 of the textbook, for users (cell, code) and stations."""
    g = GAINS.reshape(3, 2, 3)
    estimated = g**2 / (g.sum(axis=0) + 1e-3)
    own = np.einsum("jkj->jk", estimated)
    if link == "uplink":
        return 8 * own / (g.sum(axis=(0, 1))[:, None] + 8 * (estimated.sum(axis=0).T - own) + 1e-3)
    return 8 * own / (2 * g.sum(axis=2) + 8 * (estimated.sum(axis=2) - own) + 1e-4)


@pytest.mark.parametrize("link", ["uplink", "downlink"])
def test_beams_of_unit_mean_energy_meet_the_closed_form(link):
    keys = {"link": link, "bound": "hardening", "correlation": "known", "assignment": "in_order"}
    run = partial(
        pilotlab.simulate, "dft", "mr", 2, drops=1, network=FIXED, realisations=40_000, **keys
    )
    expected = closed_form_of_maximum_ratio(link)
    np.testing.assert_allclose(run(beam_norm="mean_energy").sinr[0], expected, rtol=0.02)
    assert (run().sinr[0] / expected).mean() > 1.02


@pytest.mark.parametrize("link", ["uplink", "downlink"])
def test_built_in_beams_have_the_scale_of_their_formulas(link):
    def literal(estimates, error_covariance, own, link_noise):
        total = estimates.conj().T @ estimates + error_covariance + link_noise * np.eye(8)
        return np.linalg.solve(total, estimates[own].conj().T)

    keys = {"link": link, "bound": "hardening", "beam_norm": "mean_energy", "sampler": "antennas"}
    keys |= {"users": 2, "drops": 2, "network": FIXED, "realisations": 20}
    ours, theirs = (pilotlab.simulate("gaussian", s, **keys) for s in ("multicell_mmse", literal))
    np.testing.assert_allclose(ours.rate, theirs.rate, rtol=1e-6)


@pytest.mark.parametrize("norm", ["unit", "mean_energy"])
def test_max_min_evens_out_a_cellular_uplink(norm):
    keys = {"link": "uplink", "bound": "hardening", "beam_norm": norm, "realisations": 20_000}
    run = partial(pilotlab.simulate, "dft", "mr", 2, drops=1, network=FIXED, **keys)
    even, equal = run(uplink_power="max_min"), run()
    assert even.uplink_data_power.max() == pytest.approx(1) and (even.uplink_power == 1).all()
    assert even.sinr.max() < 1.05 * even.sinr.min() > 1.15 * equal.sinr.min()


def test_cells_take_a_height_and_three_slopes():
    squared = np.array([5, 20, 50, 400]) ** 2
    levels, is_shadowed = three_slope(None, squared)
    expected = -140.715 - 15 * np.log10([0.05] * 3 + [0.4]) - 20 * np.log10([0.01, 0.02, 0.05, 0.4])
    np.testing.assert_allclose(10 * levels / np.log(10), expected)
    assert list(is_shadowed) == [False, False, False, True]
    seen = []

    def watch(gains):
        seen.append(gains)
        return np.ones(gains.shape[1:])

    for height in (0, 7):
        network = {"height_m": height, "pathloss_exponent": 2}
        pilotlab.simulate("dft", "mr", drops=1, network=network, uplink_power=watch)
    np.testing.assert_allclose(1 / seen[len(seen) // 2] - 1 / seen[0], 49)


@pytest.mark.parametrize("detector", ["ml", "nnls", "amp"])
def test_more_access_points_detect_better_together(detector):
    def missed(cells):
        network = SMALL | {"cells": cells, "pool": 24, "pilot_length": 6, "uplink_noise": 1e-2}
        keys = {"detector": detector, "device_gains": "known", "metrics": "detection"}
        return pilotlab.simulate(
            "gaussian", users=3, drops=30, network=network, **keys
        ).missed.mean()

    assert missed(24) < 0.6 * missed(2)


def test_the_joint_fit_is_a_maximum_of_the_summed_likelihoods():
    rng = np.random.default_rng(0)
    pilots = pilotlab.codebook("gaussian", 1, 5, 20)[0]
    gains, fading = 10 ** rng.uniform(-2, 3, (6, 20)), rng.normal(size=(6, 8, 3, 2)) @ [1, 1j]
    received = pilots[:, :3] @ (np.sqrt(gains[:, :3, None]) * fading[:, :3]) + fading[:, 3:]
    found = jointly.ml(Codebook(pilots[None]), received, 1.0, gains).values

    def cost(activities):
        model = pilots * (gains * activities)[:, None] @ pilots.conj().T + np.eye(5)
        fit = np.linalg.solve(model, received @ received.conj().mT / 3).trace(0, 1, 2).real
        return (np.linalg.slogdet(model)[1] + fit).sum()

    steps = [*np.diag(0.01 * found + 1e-5), *np.diag(-0.01 * found)]
    assert min(cost(found + step) for step in steps) >= cost(found)
    assert {*found.argsort()[-3:]} == {0, 1, 2}


def test_a_pool_costs_the_missed_users_their_rate_and_else_nothing():
    keys = {"codebook": "gaussian", "bound": "none", "realisations": 1, "drops": 12}
    keys |= {"metrics": ["rate", "nmse", "detection"], "clusters": "strongest"}
    told = simulated(SMALL | {"pool": 9}, detector="perfect", **keys)
    found = simulated(
        SMALL | {"pool": 9},
        detector=lambda received, pilots: (abs(pilots.conj().T @ received) ** 2).sum(axis=(0, 2)),
        **keys,
    )
    np.testing.assert_array_equal(
        found.missed, simulated(SMALL | {"pool": 9}, detector="matched_filter", **keys).missed
    )
    assert found.missed.any() and not found.rate.values[found.missed == 1].any()
    ml = simulated(SMALL | {"pool": 9}, device_gains="known", **keys)
    is_right = ~ml.missed.values.any(axis=(1, 2))
    assert is_right.any()
    np.testing.assert_allclose(ml.rate[is_right], told.rate[is_right])


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (
            {"scheme": "local_zf", "users": 2},
            "local_zf needs stations that each serve the users of one cell",
        ),
        ({"processing": "distributed", "bound": "none"}, "knows only means"),
        (
            {"link": "downlink", "downlink_power": "max_min"},
            "max_min needs stations that each serve",
        ),
        ({"link": "downlink", "downlink_power": "by_estimate"}, "a local rule"),
        ({"link": "downlink", "uplink_power": "max_min"}, "needs a rate with link: uplink"),
        ({"assignment": "smart"}, "smart needs stations that each serve"),
        ({"codebook": "reuse"}, "planned on neighbouring cells"),
        ({"known_codes": "all"}, "known_codes = all needs stations"),
        ({"timing": "estimated"}, "timing = estimated needs stations"),
        ({"clusters": lambda gains: 0 * gains}, "left the user 0 without"),
        (
            {
                "network": SMALL | {"antennas": 900},
                "correlation": "known",
                "bound": "estimate",
                "users": 3000,
            },
            "limit",
        ),
        (
            {"network": {"layout": "random"}, "scheme": "mr"},
            "random needs network.service = cell_free",
        ),
        ({"network": {}, "scheme": "mr", "clusters": "all"}, "clusters can have no effect"),
        (
            {"network": {}, "scheme": "mr", "assignment": "greedy"},
            "greedy needs network.service = cell_free",
        ),
        ({"network": {"shadowing_distance_m": 9}}, "would undo the correlation"),
        (
            {
                "network": {
                    "pathloss": "three_slope",
                    "pathloss_exponent": 3,
                    "uplink_snr_db": 90,
                    "downlink_snr_db": 90,
                }
            },
            "pathloss_exponent can have no effect",
        ),
        ({"network": {"elevation_spread_deg": 5}}, "needs fading = local_scattering"),
    ],
)
def test_what_has_no_meaning_is_refused(keys, words):
    with pytest.raises(pilotlab.PilotlabError, match=words):
        simulated(**keys)
