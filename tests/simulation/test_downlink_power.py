"""Downlink power control: the solvers, the statistics that they are given, and their notices."""

import numpy as np
import pytest
from scipy.optimize import minimize

import pilotlab
import traces
from cases import blocks_of, observed, setup_of
from literal_links import covariance
from pilotlab.model.network import Network
from pilotlab.simulation.engine import simulate
from pilotlab.simulation.measures import bounds
from pilotlab.simulation.power import max_min, max_product
from pilotlab.simulation.power.beam_statistics import BeamStatistics
from textbook_data import FOLDER, POWERS, fixed_setup

pytestmark = pytest.mark.filterwarnings("ignore:The gain map")

SMALL = {"cells": 3, "pilot_length": 3, "antennas": 16}
SOLVERS = {"max_min": max_min.max_min, "max_product": max_product.max_product}
OBJECTIVES = {"max_min": np.min, "max_product": lambda sinr: np.log(sinr).sum()}
SCHEMES = ("mr", "rzf", "multicell_mmse")


def sinr_of(a, b, powers):
    return powers * a / (b.T @ powers + 1)


@pytest.mark.parametrize("policy", SOLVERS)
def test_a_solver_reaches_cvxpys_objective(policy):
    data = np.load(FOLDER / "power_160_users.npz")
    a, b = data["signal"], data["interference"]
    found = SOLVERS[policy](BeamStatistics(a, b, 10))
    ours, theirs = (
        OBJECTIVES[policy](sinr_of(a, b, p)) for p in (found.powers, data[f"cvx_{policy}"])
    )
    assert found.has_converged
    assert found.powers.reshape(16, 10).sum(axis=1).max() < 10 + 1e-9
    assert ours == pytest.approx(theirs, abs=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("policy", SOLVERS)
@pytest.mark.parametrize("scheme", SCHEMES)
def test_each_user_has_the_textbooks_power_and_rate(scheme, policy):
    stored = POWERS["downlink"][scheme]
    power, rate = (np.array(stored[policy][name]) for name in ("power", "rate"))
    statistics = BeamStatistics(np.array(stored["signal"]), np.array(stored["interference"]), 3)
    np.testing.assert_allclose(SOLVERS[policy](statistics).powers, power, rtol=1e-3)

    call = fixed_setup("four_cells")[1] | {"realisations": 10_000, "bound": "hardening"}
    ours = pilotlab.simulate(scheme=scheme, downlink_power=policy, **call)
    # Under max_min, the stored mean itself has a standard error of 1.6%.
    assert ours.rate.mean() == pytest.approx(rate.mean(), rel=0.04 if policy == "max_min" else 0.01)
    assert np.sqrt(((ours.rate - rate[ours.point]) ** 2).mean()) < 0.025
    np.testing.assert_allclose(ours.downlink_power, power[ours.point], rtol=0.12)


def made_up(seed):
    """From noise-limited to interference-limited, with cells that may not hear each other."""
    rng = np.random.default_rng(seed)
    cells, users = rng.integers(1, 5, 2)
    gains = 10 ** (rng.uniform(-4, 10) + 1.5 * rng.standard_normal(cells * users))
    coupling = 10 ** rng.uniform(-8, 0, (cells, cells)) * (rng.random((cells, cells)) < 0.7)
    b = gains * np.kron(coupling, np.ones((users, users))) * rng.exponential(1, 2 * gains.shape)
    return BeamStatistics(50 * gains, b, users)


@pytest.mark.parametrize("steps", [1, max_min.FIXED_POINT_STEPS])
def test_max_min_has_its_closed_form(steps, monkeypatch):
    """1/SINR is the greatest over cells c of the spectral radius of (bᵀ + 1·cᵀ/K)/a."""
    monkeypatch.setattr(max_min, "FIXED_POINT_STEPS", steps)
    for s in map(made_up, range(150)):
        cells = np.eye(len(s.signal) // s.users).repeat(s.users, axis=1)
        matrices = (s.interference.T + cells[:, None] / s.users) / s.signal[:, None]
        found = max_min.max_min(s)
        assert found.has_converged
        assert (cells @ found.powers).max() == pytest.approx(s.users)
        least = sinr_of(s.signal, s.interference, found.powers).min()
        assert least == pytest.approx(1 / np.abs(np.linalg.eigvals(matrices)).max(), rel=1e-5)


def test_a_general_solver_cannot_better_max_product():
    for s in map(made_up, range(60)):

        def loss(x, s=s):
            return -np.log(sinr_of(s.signal, s.interference, np.exp(x))).sum()

        def room(x, s=s):
            return -np.log(np.exp(x).reshape(-1, s.users).mean(axis=1))

        found, start = max_product.max_product(s), np.zeros(len(s.signal))
        limits = {"constraints": {"type": "ineq", "fun": room}, "bounds": [(-40, 3)] * len(start)}
        rival = minimize(loss, start, method="SLSQP", tol=1e-12, **limits).x
        assert found.has_converged
        assert room(np.log(found.powers)).min() > -1e-12
        assert loss(np.log(found.powers)) < loss(rival + min(room(rival).min(), 0)) + 1e-6


def test_a_user_without_any_signal_takes_nothing_from_the_others():
    b = np.array([[0.1, 0.5, 0.2, 1], [0.3, 0.1, 2, 1], [1, 1, 0.2, 1], [0.1, 1, 1, 0.3]])
    s = BeamStatistics(np.array([5, 0, 8, 2.0]), b, 2)
    powers = max_min.max_min(s).powers
    assert powers[1] == 0
    assert np.ptp(s.sinr(powers)[[0, 2, 3]]) < 1e-6 < s.sinr(powers)[0]


@pytest.mark.parametrize("fading", ["rayleigh", "local_scattering"])
@pytest.mark.parametrize("policy", SOLVERS)
def test_powers_are_fitted_on_other_blocks_than_are_scored(policy, fading, monkeypatch):
    monkeypatch.setattr(bounds, "without_bias", lambda sinr, replicas: sinr)
    network = Network(**SMALL, fading=fading, downlink_noise_grows=True)
    options = {"bound": "hardening", "downlink_power": policy, "uplink_power": "gap"}
    setup = setup_of(
        pilotlab.codebook("mub", 3, 3), 2, 1, network, "mr", "antennas", 100, **options
    )
    links = blocks_of(setup).links

    def moments(is_fitting):
        streams = links.drop.streams.of("fitting") if is_fitting else links.drop.streams
        blocks = setup.receiver(setup.channel_model.draw(links, streams.in_blocks(range(100))))
        V = blocks.signal.conj().mT @ observed(setup, blocks).own_pilots
        a = blocks.channels @ V / np.linalg.norm(V, axis=-2, keepdims=True)
        a = np.concatenate(a.swapaxes(0, 1), axis=-1) / np.sqrt(2 * network.downlink_noise)
        signal = np.abs(a.mean(axis=0).diagonal()) ** 2
        return signal, (np.abs(a) ** 2).mean(axis=0).T - np.diag(signal)

    (found,) = simulate([setup], range(0, 1))
    powers = SOLVERS[policy](BeamStatistics(*moments(True), 2)).powers
    fitted = found["downlink_power"].ravel()
    # max_min goes only as far towards its solution as surely pays.
    ways = (1, 0.75, 0.5, 0.25) if policy == "max_min" else (1,)
    steps = (powers**way / (powers**way).reshape(3, 2).mean(axis=1).max() for way in ways)
    assert any(np.allclose(fitted, step, rtol=1e-4, atol=0) for step in steps)
    np.testing.assert_allclose(found["sinr"].ravel(), sinr_of(*moments(False), fitted), rtol=1e-5)
    assert np.abs(moments(True)[0] / moments(False)[0] - 1).max() > 0.01


@pytest.mark.parametrize("policy", SOLVERS)
def test_a_lone_user_has_the_whole_budget_and_the_same_fading(policy):
    call = {"codebook": "dft", "users": 1, "drops": 3, "network": {"cells": 1}}
    data = pilotlab.simulate(**call, downlink_power=policy)
    np.testing.assert_allclose(data.rate, pilotlab.simulate(**call).rate)


@pytest.mark.parametrize("realisations", [1, 3])
def test_powers_are_the_same_in_any_range_and_company(realisations):
    book, network = pilotlab.codebook("mub", 3, 3), Network(**SMALL)
    setups = [
        setup_of(book, 2, 1, network, scheme, "shortcut", realisations, downlink_power=policy)
        for scheme, policy in (("mr", "equal"), ("rzf", "max_product"), ("mr", "max_min"))
    ]
    alone = simulate(setups[2:], range(499, 502))[0]
    together = simulate(setups, range(497, 503))[2]
    assert all(np.array_equal(values, together[name][2:5]) for name, values in alone.items())


def test_a_user_with_almost_no_signal_gets_a_notice():
    gains = np.array([[0.1, 0.2, 0.3, 1e-12]])
    network = {"gain_map": {"path": gains, "unit": "linear", "axes": "station,point"}}
    entry = {"scheme": "local_zf", "codebooks": "dft", "downlink_power": list(SOLVERS)}
    with pytest.warns(UserWarning, match="max-min power” at K = 1: In 5% to half .* almost no sig"):
        result = pilotlab.compare(entry, users=1, drops=20, network=network, cores=1)
    assert "max-product power”" not in result.attrs["notices"]
    with pytest.warns(UserWarning, match="In most of the drops, a user has almost no signal"):
        data = pilotlab.simulate(
            "dft", "mr", 3, drops=20, network=network, downlink_power="max_min"
        )
    assert np.array_equal(data.starved, (data.point == 3).any(["cell", "user"]))
    assert data.rate[data.starved == 0].min() > 1


@pytest.mark.parametrize("policy", SOLVERS)
def test_a_solver_that_does_not_converge_says_so(policy, monkeypatch):
    monkeypatch.setattr(max_min, "FIXED_POINT_STEPS", 1)
    monkeypatch.setattr(max_min, "BISECTIONS", 2)
    monkeypatch.setattr(max_product, "STEPS", 1)
    with pytest.warns(UserWarning, match="did not converge"):
        data = pilotlab.simulate(users=2, drops=2, network=SMALL, downlink_power=policy)
    assert data.unconverged.all()
    assert data.downlink_power.sum("user").max() < 2 + 1e-9


def test_an_exponent_is_refused_beside_a_solver():
    with pytest.raises(pilotlab.PilotlabError, match="power_exponent can have no effect"):
        pilotlab.simulate(downlink_power="max_min", power_exponent=-0.2)


@pytest.mark.usefixtures("inherited_keys")
def test_the_uplink_ignores_the_downlinks_powers():
    call = {"drops": 2, "link": "uplink"}
    assert pilotlab.simulate(**call, downlink_power="max_min").identical(pilotlab.simulate(**call))


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    "seed", [*range(5), *(pytest.param(n, marks=pytest.mark.slow) for n in range(5, 40))]
)
@pytest.mark.usefixtures("inherited_keys")
def test_any_combination_keeps_the_budgets_and_ignores_the_unit_of_gain(seed):
    rng = np.random.default_rng(seed)

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    trace, scheme = traces.made_up(rng, points=12), pick("nulling_zf", "rzf", "multicell_mmse")
    fading = pick(
        {"fading": "paths", "antenna_rows": pick(1, 2), "diffuse_share": pick(0, 0.3)},
        {"fading": "rayleigh", "rician_factor_db": pick(None, 3)},
        {"fading": pick("local_scattering", "small_angle_scattering")},
    )
    call = {
        "users": pick(1, 2), "drops": 2, "gains": pick("ml", "map", "known"),
        "known_codes": pick("in_use", "all"), "bound": pick("none", "best"),
        "correlation": pick("unknown", *["known", "learned"] * (scheme != "nulling_zf")),
        "assignment": pick("random", "coordinated", "spectral"), "assignment_error_db": pick(0, 3),
        "uplink_power": pick("equal", "gap", "fractional"), "power_gap_db": 1,
        "downlink_power": pick(*SOLVERS), "codebook": pick("mub", "reuse", "gaussian"),
    }  # fmt: skip
    if call["gains"] == "ml":  # which cannot tell all codes' gains apart, so rounding would decide
        call["known_codes"] = "in_use"

    def in_units_of(amplitude):
        network = {"gain_map": trace | {"a": amplitude * trace["a"]}, **fading}
        network |= {"uplink_noise": 1e-2 * amplitude**2, "downlink_noise": 1e-3 * amplitude**2}
        network |= {"pilot_length": 3, "antennas": 12, "coherence_block": 50}
        return pilotlab.simulate(scheme=scheme, network=network, **call)

    data, rescaled = in_units_of(1), in_units_of(2.0**-10)
    assert not data.unconverged.any()
    np.testing.assert_allclose(data.downlink_power.sum("user").max("cell"), call["users"])
    np.testing.assert_allclose(data.rate, rescaled.rate, rtol=1e-3, atol=1e-6)


@pytest.mark.slow
def test_the_user_who_decides_max_min_has_the_signal_of_its_covariances(rng):
    """For maximum ratio, E aₙₙ = E‖ĥ‖. The stored value is 2% above that, within its own error."""
    data, call = fixed_setup("four_cells")
    links = zip(data.gain.values[0, ::3], data.bearing_deg.values[0, ::3], strict=True)
    R = [g * 10**11.399 * covariance("small_angle_scattering", b, 10, 16) for g, b in links]
    variances = np.linalg.eigvalsh(R[0] @ np.linalg.solve(sum(R) + np.eye(16) / 3, R[0]))
    signal = np.sqrt(rng.exponential(1, (400_000, 16)) @ variances).mean() ** 2
    stored = POWERS["downlink"]["mr"]
    assert signal == pytest.approx(stored["signal"][0] - stored["signal_se"][0], rel=0.01)
    call |= {"drops": 10, "realisations": 10_000}
    ours = pilotlab.simulate(scheme="mr", bound="hardening", **call).sinr[:, 0, 0].mean()
    assert ours == pytest.approx(
        signal / (1 + np.sum(stored["interference"], axis=0)[0]), rel=0.015
    )
