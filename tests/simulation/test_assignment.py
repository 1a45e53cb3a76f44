from dataclasses import replace
from itertools import permutations, product

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

import pilotlab
from cases import blocks_of, observed, placed, setup_of
from pilotlab.model.locations import ROOT
from pilotlab.model.needs import Need
from pilotlab.model.network import Network
from pilotlab.simulation.assignment import matching
from pilotlab.simulation.assignment.contamination import by_cell
from pilotlab.simulation.assignment.methods import ASSIGNMENTS
from pilotlab.simulation.deployment.layouts import deploy
from pilotlab.simulation.engine import simulate

SMALL = {"cells": 3, "pilot_length": 3, "antennas": 12}


def drawn_gains(users, drops, **network):
    return placed(deploy(Network(**network)), users, drops, seed=7).gains


def codes_of(method, book, gains, seed=0):
    (cells, symbols, _), users = book.shape, gains.shape[2] // len(book)
    network = Network(cells=cells, pilot_length=symbols)
    source = setup_of(book, users, seed, network, "mr", assignment=method).drop_source
    drop = replace(source, steps=())(seed, range(len(gains)))
    drop = replace(drop, placed=drop.placed._replace(gains=gains))
    order = source.steps[0](drop)["order"] if source.steps else drop.order
    assert (np.sort(order) == np.arange(book.shape[2])).all()
    return order[..., :users]


def literal_cost(book, g, codes):
    """Of each assignment in `codes` (…, cell, user), from g[station, cell, user, …]."""
    total = 0
    for (i, u), (j, v) in permutations(np.ndindex(g.shape[1:3]), 2):
        if i != j:
            rho = (np.abs(book[i].conj().T @ book[j]) ** 2)[codes[..., i, u], codes[..., j, v]]
            total = total + rho * np.log(1 + 10 * g[i, j, v] ** 2 / (g[j, j, v] * g[i, i, u]))
    return total


@pytest.mark.parametrize("seed", range(30))
def test_the_matching_is_optimal(seed):
    rng = np.random.default_rng(seed)
    users, codes = np.sort(rng.integers(1, 12, 2))
    costs = (
        rng.integers(4, size=(users + 1, codes)) * 1.0
        if seed % 2
        else rng.normal(size=(users + 1, codes))
    )
    (chosen,) = matching.match_by_tables(np.arange(users, dtype=float)[None, :, None], costs[None])
    assert len(set(chosen)) == users
    best = costs[linear_sum_assignment(costs[:-1])].sum()
    assert costs[np.arange(users), chosen].sum() == pytest.approx(best)


@pytest.mark.parametrize(
    ("codebook", "cells", "length", "users"),
    [("orthogonal", 4, 3, 3), ("orthogonal", 7, 2, 2), ("orthogonal", 4, 4, 2), ("dft", 7, 3, 1),
     ("random_unitary", 3, 4, 3), ("gaussian", 4, 3, 2)],
)  # fmt: skip
@pytest.mark.parametrize("shadowing_db", [0, 8])
def test_coordinated_comes_close_to_exhaustive_search(codebook, cells, length, users, shadowing_db):
    book = pilotlab.codebook(codebook, cells, length)
    gains = drawn_gains(users, 15, cells=cells, shadowing_db=shadowing_db)
    everything = np.array(list(product(permutations(range(length), users), repeat=cells)))
    found, least = np.array(
        [
            (literal_cost(book, g, codes), literal_cost(book, g, everything).min())
            for g, codes in zip(
                gains.reshape(-1, cells, cells, users),
                codes_of("coordinated", book, gains),
                strict=True,
            )
        ]
    ).T
    assert np.median(found / least) < 1 + 1e-9
    assert found.sum() <= 1.01 * least.sum()


def test_smart_follows_its_paper():
    book, gains = pilotlab.codebook("dft"), drawn_gains(4, 10)
    starts = codes_of("random", book, gains)
    for g, held, found in zip(gains, starts, codes_of("smart", book, gains), strict=True):
        g = g.reshape(7, 7, 4)
        for _, i in np.ndindex(4, 7):
            others = [(j, v) for j, v in np.ndindex(7, 4) if j != i]
            heard = [sum(g[i, j, v] ** 2 for j, v in others if held[j, v] == p) for p in range(7)]
            for user, pilot in zip(
                np.argsort(g[i, i]), np.argsort(heard, kind="stable"), strict=False
            ):
                held[i, user] = pilot
        assert np.array_equal(found, held)


@pytest.fixture(scope="module")
def planned():
    book = pilotlab.codebook("tilted", 4, 4)
    network = Network(cells=4, pilot_length=4)
    return book, setup_of(book, 2, 1, network, "mr", assignment="local").materials.plan


def test_local_is_local(planned):
    gains = drawn_gains(2, 200, cells=4)
    changed = np.roll(gains, 1, axis=0)
    changed[..., 2:4] = gains[..., 2:4]  # cell 1 keeps its users, and all others get new ones
    before, after = (codes_of("local", planned[0], g, n) for n, g in enumerate((gains, changed)))
    assert np.array_equal(before[:, 1], after[:, 1])
    assert not np.array_equal(before[:, 0], after[:, 0])


def test_a_cell_minimises_its_expected_cost(planned):
    """Against other cells' users drawn afresh, which follow the plan too."""
    (book, plan), gains = planned, drawn_gains(2, 500, cells=4)
    theirs, choices = codes_of("local", book, gains), list(permutations(range(4), 2))
    regrets = []
    for own in by_cell(gains)[0, :12]:
        world = gains.reshape(500, 4, 4, 2).copy()
        world[:, :, 0] = own.T
        tried = np.repeat(theirs[None], len(choices), axis=0)
        tried[:, :, 0] = np.array(choices)[:, None]
        costs = literal_cost(book, np.moveaxis(world, 0, -1), tried).mean(axis=1)
        chosen = choices.index(tuple(plan.codes(0, own[None])[0]))
        regrets.append((costs[chosen] - costs.min()) / np.ptp(costs))
    assert max(regrets) < 0.05


@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "users", "mean", "edge"),
    [("local", 3, 2.46, 1.45), ("local", 7, 3.40, 1.22), ("coordinated", 3, 2.51, 1.66),
     ("coordinated", 7, 3.43, 1.34)],
)  # fmt: skip
def test_the_methods_reach_their_floors(method, users, mean, edge):
    rates = pilotlab.simulate(
        "orthogonal", "full_pilot_zf", users, drops=2000, assignment=method
    ).rate
    assert rates.mean() > mean
    assert rates.quantile(0.05) > edge


@pytest.mark.parametrize(
    ("method", "exponent", "mean", "edge"),
    [("smart", 0, 2.36, 1.11), ("smart", -0.5, 2.28, 1.16), ("random", -0.5, 2.06, 0.77)],
)
def test_a_separate_simulation_agrees(method, exponent, mean, edge):
    """Its means have a standard error of 0.01."""
    call = {"assignment": method, "power_exponent": exponent, "drops": 3000}
    rates = pilotlab.simulate("orthogonal", "full_pilot_zf", 3, **call).rate.values
    assert (rates.mean(), np.percentile(rates, 5)) == pytest.approx((mean, edge), abs=0.025)


@pytest.mark.filterwarnings("ignore:.*absurd SNR")
@pytest.mark.usefixtures("inherited_keys")
def test_power_follows_the_gain_and_has_a_mean_of_one():
    gains = np.array([[0.8, 0.05]])
    network = {"gain_map": {"path": gains, "unit": "linear", "axes": "station,point"}}
    network |= {"uplink_noise": 1e-9, "downlink_noise": 1}  # so zero-forcing leaves only noise
    call = {"codebook": "dft", "scheme": "local_zf", "users": 2, "drops": 3, "network": network}
    plain, tilted = (pilotlab.simulate(**call, power_exponent=e).sinr for e in (0, -0.5))
    np.testing.assert_allclose(tilted / plain, np.tile([0.4, 1.6], (3, 1, 1)), rtol=1e-6)
    up = [pilotlab.simulate(**call, link="uplink", power_exponent=e) for e in (0, -0.5)]
    assert up[0].identical(up[1])


def test_errors_reach_the_method_alone():
    seen = []

    def spy(gains):
        seen.append(gains)
        return np.tile([2, 0], (3, 1))

    call = {"users": 2, "drops": 500, "network": SMALL, "assignment": spy}
    exact, blurred = (pilotlab.simulate(**call, assignment_error_db=db) for db in (0, 6))
    assert np.array_equal(exact.rate, blurred.rate)
    assert (exact.code == [2, 0]).all()
    assert np.array_equal(
        np.reshape(seen[:500], (500, 3, 6)),
        placed(deploy(Network(cells=3)), 2, 500).gains,
    )
    errors = 10 * np.log10(np.divide(seen[500:], seen[:500])).reshape(500, -1)
    np.testing.assert_allclose(np.cov(errors.T), 36 * np.eye(18), atol=7.5)
    assert errors.std() == pytest.approx(6, rel=0.02)


def test_code_is_the_pilot_that_was_sent():
    book = pilotlab.codebook("gaussian", 3, 3)
    setup = setup_of(book, 2, 1, Network(**SMALL), assignment="coordinated", known_codes="all")
    pilots = observed(setup, blocks_of(setup, 5)).pilots[4].reshape(3, 3, 3)
    for j, codes in enumerate(simulate([setup], range(4, 5))[0]["code"][0]):
        assert np.array_equal(pilots[:, j, :2], book[j][:, codes])


@pytest.mark.parametrize("method", ["smart", "coordinated", "local"])
def test_codes_are_the_same_in_any_range_and_for_any_sampler(method, planned):
    options = {"assignment": method, "assignment_error_db": 3.0}
    book, network = planned[0], Network(cells=4, pilot_length=4)
    setups = [
        setup_of(book, 2, 1, network, "mr", *fading, **options)
        for fading in (("shortcut", 1), ("antennas", 1), ("shortcut", 2))
    ]
    whole = simulate(setups[:1], range(0, 520))[0]["code"]
    for setup in setups:
        assert np.array_equal(simulate([setup], range(490, 510))[0]["code"], whole[490:510])


CITY = {"gain_map": ROOT / "config/examples/munich_path_gain.npy", "uplink_snr_db": 118}
CITY |= {"downlink_snr_db": 118, "min_gain_db": -125, "pilot_length": 3}
SQUARES = {"layout": "square", "cells": 4, "pilot_length": 3, "shadowing_db": 6}


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The gain map")
@pytest.mark.parametrize("network", [CITY, SQUARES], ids=["map", "square"])
@pytest.mark.parametrize("codebook", ["dft", "random_unitary"])
def test_assignment_helps_on_any_deployment_and_codebook(codebook, network):
    call = {"scheme": "full_pilot_zf", "users": 2, "drops": 500, "network": network}
    sizes = network.get("cells", 7), network.get("pilot_length", 7)
    random, own, everything = (
        pilotlab.simulate(
            pilotlab.codebook(codebook, *sizes), assignment=method, **call
        ).rate.mean()
        for method in ("random", "local", "coordinated")
    )
    assert random < own < everything


@pytest.mark.parametrize(
    "method", [k for k, m in ASSIGNMENTS.items() if Need.ACCESS_POINTS not in m.requires]
)
def test_one_cell_with_one_code_has_no_choice(method):
    network = {"cells": 1, "pilot_length": 1}
    assert not pilotlab.simulate(
        "dft", users=1, drops=2, network=network, assignment=method
    ).code.any()


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda: 1 // 0, r"raised ZeroDivisionError at .*test_assignment.py, line \d+"),
        (lambda: [[0, 1], [2, 2], [0, 1]], "repeated the code 2 in cell 1"),
        (lambda gains: gains[0].argsort()[:2], r"the shape \(2, 2\).*shape \(3, 2\)"),
        (lambda: [[0, 1], [2], [0, 1]], "returned list"),
        (lambda: [[0, 3]] * 3, "the code 3. Codes are whole numbers from 0 to 2"),
        (lambda: [[0, -1]] * 3, "the code -1"),
        (lambda: [[0, 1.5]] * 3, "the code 1.5"),
        (lambda gains: gains.sort(), "read-only"),
        (lambda gain: 0, "parameter gain.*Did you mean gains"),
    ],
)
def test_a_faulty_function_is_reported_by_name(function, message):
    function.__name__ = "my_idea"
    with pytest.raises(pilotlab.PilotlabError, match=f"assignment my_idea .*{message}"):
        pilotlab.simulate(users=2, drops=2, network=SMALL, assignment=function)
