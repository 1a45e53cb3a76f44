"""A set-up of one's own, silent users, and devices that wake by themselves."""

import numpy as np
import pytest
from scipy import stats

import pilotlab
from cases import drops_of, parts_of
from pilotlab import PilotlabError

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

GAINS = 10 ** np.random.default_rng(1).uniform(-3, -1, (3, 6))
SMALL = {"cells": 3, "antennas": 8, "pilot_length": 4}


def fixed():
    return {"gains": GAINS}


def scattered(cells, users, rng):
    gains = 10 ** rng.uniform(-3, -1, (cells, cells * users))
    return {"gains": gains, "bearing": rng.uniform(-3, 3, gains.shape), "twice": 2 * gains}


def test_users_keep_their_cells_and_have_the_closed_form_of_their_gains():
    data = pilotlab.simulate(
        "dft", "mr", 2, network=SMALL | {"layout": fixed}, drops=2, assignment="in_order",
        estimator="mmse", gains="known", link="uplink", bound="hardening", beam_norm="mean_energy",
    )  # fmt: skip
    for cell, user in np.ndindex(3, 2):
        heard = GAINS[cell, user::2]
        coherent = 8 * heard**2 / (heard.sum() + 1e-3)
        sinr = coherent[cell] / (coherent.sum() - coherent[cell] + GAINS[cell].sum() + 1e-3)
        np.testing.assert_allclose(data.sinr[:, cell, user], sinr)


def test_every_network_of_a_study_gets_the_same_random_numbers():
    seen = {3: [], 5: []}

    def noted(cells, rng):
        seen[cells].append(rng.random())
        return {"gains": np.full((cells, 6), 0.01)}

    data = pilotlab.compare(
        {"scheme": "mr", "codebooks": "dft", "link": "uplink"},
        drops=4,
        cores=1,
        network={"layout": noted, "antennas": 2},
        networks={
            "cells": {"cells": 3, "users": 2},
            "points": {"cells": 5, "users": 6, "service": "cell_free"},
        },
    )
    assert data.K.values.tolist() == [2, 6]
    assert seen[3][:4] == seen[5][:4] and len({*seen[3][:4]}) == 4
    labels = [text.get_text() for text in pilotlab.plot(data, "cdf").legends[0].get_texts()]
    assert len(labels) == 2


@pytest.mark.parametrize("pool", [None, 4])
def test_a_fading_function_gets_its_links_state_and_numbers(pool):
    def fading(gain, twice, station, user, antennas, unrelated=7):
        links.add((station, user))
        assert (twice, unrelated) == (2 * gain, 7)
        return np.eye(antennas)

    links, network = set(), SMALL | {"layout": scattered, "fading": fading, "pool": pool}
    pilotlab.simulate("dft", "mr", 2, network=network, drops=2)
    assert links == {*np.ndindex(3, 6)}


def test_a_device_of_a_pool_keeps_its_gain_and_its_code():
    network = SMALL | {"layout": fixed, "pool": 2}
    drop = drops_of(parts_of("dft", "mr", 1, network=network), 9)
    devices = drop.order[..., 0] + 2 * np.arange(3)
    np.testing.assert_array_equal(drop.gains, GAINS[:, devices].swapaxes(0, 1))
    assert len(np.unique(devices)) == 6


@pytest.mark.parametrize(
    "keys",
    [
        {"assignment": "local"},
        {"assignment": "spectral"},
        {"uplink_power": "fractional"},
        {"correlation": "learned"},
    ],
    ids=str,
)
def test_a_set_up_goes_with_the_parts_that_need_its_statistics(keys):
    @pilotlab.batched
    def marked(cells, users, rng):
        return scattered(cells, users, rng)

    network = SMALL | {"layout": marked, "fading": "local_scattering", "cells": 7}
    few, more = (
        pilotlab.simulate("dft", "rzf", 4, network=network, drops=n, **keys) for n in (1, 2)
    )
    np.testing.assert_allclose(few.rate, more.rate[:1], rtol=1e-6)


@pytest.mark.parametrize(
    ("returned", "message"),
    [
        (GAINS, "returned ndarray. It must return a mapping"),
        ({"gain": GAINS}, "returned no `gains`"),
        ({"gains": GAINS}, "returned no `bearing`"),
        ({"gains": GAINS.T, "bearing": GAINS}, r"`gains` with the shape \(6, 3\).*\(3, 6\)"),
        ({"gains": np.log(GAINS), "bearing": GAINS}, "negative gain.*linear"),
        ({"gains": GAINS, "bearing": GAINS + 90}, "not in radians"),
        ({"gains": GAINS * np.nan, "bearing": GAINS}, "NaN"),
        ({"gains": GAINS, "bearing": GAINS, "kind": "urban"}, "`kind`, which is not an array"),
    ],
)
def test_a_wrong_set_up_is_named(returned, message):
    def mine():
        return returned

    with pytest.raises(PilotlabError, match=f"The layout mine .*{message}"):
        pilotlab.simulate("dft", "mr", 2, network=SMALL | {"layout": mine, "fading": "exponential"})


def test_what_a_set_up_cannot_give_is_refused():
    with pytest.raises(PilotlabError, match="planned on neighbouring cells"):
        pilotlab.simulate("reuse", "mr", 2, network=SMALL | {"layout": fixed})
    with pytest.raises(PilotlabError, match=r"parameter twise.*Did you mean twice"):
        pilotlab.simulate(
            "dft", "mr", 2, network=SMALL | {"layout": scattered, "fading": lambda twise: 0}
        )
    with pytest.raises(PilotlabError, match="radius_m can have no effect"):
        pilotlab.simulate("dft", "mr", 2, network=SMALL | {"layout": fixed, "radius_m": 5})


@pytest.mark.parametrize("scheme", ["mr", "multicell_mmse"])
@pytest.mark.parametrize("link", ["uplink", "downlink"])
def test_a_silent_user_has_no_rate_and_disturbs_nobody(scheme, link):
    def first_alone():
        return np.tile([1, 0], (3, 1))

    call = {"assignment": "in_order", "estimator": "mmse", "gains": "known", "link": link}
    call |= {"drops": 1, "realisations": 10_000, "metrics": ["rate", "nmse"]}
    both = pilotlab.simulate(
        "dft", scheme, 2, network=SMALL | {"layout": fixed}, uplink_power=first_alone, **call
    )
    alone = pilotlab.simulate(
        "dft", scheme, 1, network=SMALL | {"layout": lambda: {"gains": GAINS[:, ::2]}}, **call
    )
    assert (both.rate[..., 1] == 0).all() and (both.uplink_power[..., 1] == 0).all()
    assert (both.nmse[..., 1] == 1).all()
    np.testing.assert_allclose(
        *(np.log1p(d.sinr.values[..., 0]).mean() for d in (both, alone)), rtol=0.02
    )


POOL = {"cells": 1, "pool": 60, "pilot_length": 8, "antennas": 4, "activity": "independent"}
DETECTING = {"users": 6, "network": POOL, "metrics": "detection", "detector": "matched_filter"}


def test_devices_wake_independently():
    active = pilotlab.simulate("gaussian", drops=3000, **DETECTING).active.values[:, 0]
    counts = np.bincount(active.sum(axis=1).clip(1, 12))[1:]
    expected = np.diff([0, *stats.binom.cdf(np.arange(1, 12), 60, 0.1), 1])
    assert stats.chisquare(counts, 3000 * expected).pvalue > 0.01
    assert abs(active.mean(axis=0) - 0.1).max() < 0.02


def test_error_rates_count_only_the_devices_that_sent():
    def some_silent(rng):
        return 1.0 * (rng.random((1, 60)) < 0.7)

    drops = pilotlab.simulate("gaussian", drops=300, uplink_power=some_silent, **DETECTING)
    keys = dict(DETECTING)
    entry = {"codebooks": "gaussian", "detector": keys.pop("detector"), "uplink_power": some_silent}
    summary = pilotlab.compare(entry, drops=300, cores=1, **keys)
    scores, active = drops.score.values[:, 0], drops.active.values[:, 0] == 1
    assert active.mean() == pytest.approx(0.07, abs=0.006)
    is_found = (-scores).argsort().argsort() < active.sum(axis=1, keepdims=True)
    assert summary.miss.item() == pytest.approx((active & ~is_found).sum() / active.sum())
    worse = [
        max((scores[active] < t).mean(), (scores[~active] >= t).mean()) for t in scores[active]
    ]
    assert summary.equal_error.item() == pytest.approx(min(worse), rel=1e-9)
    assert summary.miss_low < summary.miss < summary.miss_high


def test_independent_activity_has_no_rate():
    with pytest.raises(PilotlabError, match="differs from drop to drop"):
        pilotlab.simulate("gaussian", "mr", 6, network=POOL)
