"""The user's schemes and weights at access points, powers from the SINRs' terms, and metrics."""

import numpy as np
import pytest
from scipy.optimize import minimize

import pilotlab
from pilotlab import PilotlabError
from pilotlab.simulation.power.beam_statistics import BeamStatistics
from pilotlab.simulation.power.sum_rate import sum_rate

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

CELLS = {"cells": 3, "antennas": 8, "pilot_length": 4}
POINTS = {
    "service": "cell_free",
    "layout": "random",
    "side_m": 40,
    "cells": 6,
    "antennas": 2,
    "pilot_length": 2,
}
LOCAL = {
    "network": POINTS,
    "processing": "distributed",
    "link": "uplink",
    "bound": "hardening",
    "drops": 2,
}


def mmse(estimates, error_covariance, own, uplink_noise, antennas):
    total = estimates.conj().T @ estimates + error_covariance + uplink_noise * np.eye(antennas)
    return np.linalg.solve(total, estimates[own].conj().T)


@pytest.mark.parametrize("link", ["uplink", "downlink"])
@pytest.mark.parametrize("processing", ["centralized", "distributed"])
def test_a_scheme_of_ones_own_matches_the_built_in_one_at_access_points(processing, link):
    call = LOCAL | {"processing": processing, "link": link, "correlation": "known"}
    call["network"] = POINTS | {"fading": "exponential"}
    ours, theirs = (pilotlab.simulate("gaussian", s, 5, **call) for s in ("multicell_mmse", mmse))
    np.testing.assert_allclose(theirs.rate, ours.rate, rtol=1e-6)


def test_weights_of_ones_own_match_the_optimal_ones():
    def optimal(means, variances, noises, powers, user, serving):
        total = means.conj() * powers @ means.T + np.diag(variances @ powers + noises + ~serving)
        return np.linalg.solve(total, means[:, user].conj())

    ours, theirs = (
        pilotlab.simulate("gaussian", "rzf", 5, weights=w, uplink_power="fractional", **LOCAL)
        for w in ("optimal", optimal)
    )
    np.testing.assert_allclose(theirs.rate, ours.rate, rtol=1e-6)
    with pytest.raises(PilotlabError, match=r"The weight lambda returned the shape \(2,\)"):
        pilotlab.simulate("gaussian", "rzf", 5, weights=lambda: np.ones(2), **LOCAL)


@pytest.mark.parametrize(("scheme", "bound"), [("mr", "hardening"), ("multicell_mmse", "estimate")])
def test_best_rate_takes_the_best_of_all_single_access_points(scheme, bound):
    call = LOCAL | {"bound": bound, "correlation": "known", "realisations": 1000, "drops": 1}
    best = pilotlab.simulate("dft", scheme, 5, clusters="all", weights="best_rate", **call)
    call["processing"] = "centralized"
    alone = [
        pilotlab.simulate(
            "dft", scheme, 5, clusters=lambda at=at: np.eye(6)[:, [at] * 5], **call
        ).rate
        for at in range(6)
    ]
    np.testing.assert_allclose(best.rate, np.max(alone, axis=0), rtol=0.02)
    assert best.shared_signals == 5


@pytest.mark.parametrize("users", [1, 3])
@pytest.mark.parametrize("seed", range(4))
def test_sum_rate_ends_where_a_general_solver_finds_no_better(seed, users):
    rng = np.random.default_rng(seed)
    terms = BeamStatistics(10 ** rng.uniform(0, 3, 6), 10 ** rng.uniform(-2, 1.5, (6, 6)), users)

    def loss(powers):
        return -np.log1p(terms.sinr(powers)).sum()

    found = sum_rate(terms)
    budgets = {"type": "ineq", "fun": lambda powers: 1 - terms.loads(powers)}
    polished = minimize(loss, found.powers, bounds=[(0, None)] * 6, constraints=budgets)
    assert found.has_converged and terms.loads(found.powers).max() <= 1 + 1e-9
    assert loss(found.powers) < min(polished.fun + 1e-4, loss(np.ones(6)))


@pytest.mark.parametrize("link", ["uplink", "downlink"])
def test_a_function_for_the_datas_powers_gets_the_terms_that_give_the_sinrs(link):
    def halved(signal, interference):
        powers = np.linspace(0, 1, 6)
        expected.append(powers * signal / (powers @ interference + 1))
        return powers

    expected, call = [], {"network": CELLS, "link": link, "correlation": "known", "drops": 2}
    call |= {"bound": "hardening", "beam_norm": "mean_energy"}
    own, best, equal = (
        pilotlab.simulate("mub", "mr", 2, **call, **{f"{link}_power": policy})
        for policy in (halved, "sum_rate", "equal")
    )
    np.testing.assert_allclose(own.sinr.values.reshape(2, 6), expected)
    assert (best.rate.sum(["cell", "user"]) > equal.rate.sum(["cell", "user"])).all()


def test_a_downlink_function_matches_the_exponent_and_is_held_to_its_budget():
    def by_gain(gains):
        own = np.einsum("jjk->jk", gains) ** -0.5
        return own / own.mean(axis=1, keepdims=True)

    call = {"users": 2, "network": CELLS, "drops": 5}
    ours = pilotlab.simulate(power_exponent=-0.5, **call)
    np.testing.assert_allclose(pilotlab.simulate(downlink_power=by_gain, **call).rate, ours.rate)
    with pytest.raises(PilotlabError, match="downlink power lambda returned powers that sum to 4"):
        pilotlab.simulate(downlink_power=lambda: np.full((3, 2), 2), **call)


def squared_error(channels, estimates, own, gains, antennas):
    return (abs(channels - estimates)[own] ** 2).sum(axis=1) / (antennas * gains[own])


def sinr_db(channels, beams, link_noise, own):
    heard = abs(channels @ beams) ** 2
    signal = heard[own].diagonal()
    return 10 * np.log10(signal / (heard.sum(0) - signal + link_noise * (abs(beams) ** 2).sum(0)))


@pytest.mark.parametrize("network", [CELLS, POINTS], ids=["cells", "cell_free"])
def test_metrics_of_ones_own_match_the_built_in_ones(network):
    call = {"clusters": "all"} if "service" in network else {}
    data = pilotlab.simulate(
        "gaussian", "multicell_mmse", 3, network=network, link="uplink", drops=5,
        metrics=["rate", "nmse", squared_error, sinr_db], **call,
    )  # fmt: skip
    np.testing.assert_allclose(data.squared_error, data.nmse)
    np.testing.assert_allclose(data.sinr_db, 10 * np.log10(data.sinr))


def test_a_metric_of_ones_own_gets_intervals_figures_and_tables_but_no_winner():
    keys = {"users": 3, "drops": 200, "network": CELLS, "metrics": ["rate", sinr_db]}
    entry = {"scheme": "mr", "link": "uplink"}
    summary = pilotlab.compare(entry | {"codebooks": ["dft", "mub"]}, cores=1, **keys)
    values = pilotlab.simulate("dft", **entry, **keys).sinr_db.values
    first, means = summary.isel(case=0), values.mean(axis=(1, 2))
    assert (
        first.sinr_db_p05 == pytest.approx(np.percentile(values, 5), rel=1e-3)
        and first.sinr_db_p05 < 0
    )
    assert first.sinr_db_mean_high == pytest.approx(
        means.mean() + 1.972 * means.std(ddof=1) / 200**0.5, 1e-4
    )
    for figure in ("sinr_db", "cdf", "tradeoff"):
        assert pilotlab.plot(summary, figure, metric="sinr_db").axes[0].lines
    assert "**" not in pilotlab.table(summary, metric="sinr_db")


def test_a_wrong_metric_is_named():
    with pytest.raises(PilotlabError, match=r"The metric lambda returned the shape \(6,\)"):
        pilotlab.simulate(users=2, network=CELLS, metrics=lambda gains: gains)
    with pytest.raises(PilotlabError, match="needs rate among"):
        pilotlab.simulate(users=2, network=CELLS, metrics=sinr_db)
    with pytest.raises(PilotlabError, match="has the name sinr"):
        pilotlab.compare({"codebooks": "mub"}, metric_files={"sinr": sinr_db})


@pytest.mark.parametrize(
    "mark", [lambda function: function, pilotlab.batched], ids=["plain", "batched"]
)
def test_a_functions_random_numbers_belong_to_its_drop_and_station(mark):
    @mark
    def noisy(received, own_pilots, rng, station):
        draws.append((int(np.ravel(station)[0]), rng.random()))
        return own_pilots.conj().mT @ received * draws[-1][1]

    draws, call = [], {"users": 2, "network": CELLS, "metrics": "nmse", "estimator": noisy}
    more = pilotlab.simulate(drops=3, **call)
    assert [station for station, _ in draws] == [0, 1, 2] * 3 and len({*draws}) == 9
    assert more.nmse[:2].equals(pilotlab.simulate(drops=2, **call).nmse)
