"""Activity detection, against public programs, literal formulas, and its own limits."""

from functools import partial
from pathlib import Path

import numpy as np
import pytest

import literal_detection as literal
import pilotlab
from given import made_up
from pilotlab.simulation.measures import detection
from traces import MUNICH

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

BLOCK = dict(np.load(Path(__file__).parents[1] / "data/activity/block.npz"))
SMALL = {"cells": 3, "pilot_length": 7, "antennas": 16, "pool": 12}
LATE = {"pilot_spacing_hz": 3e4, "timing_error_s": 1e-6}
CHANNELS = {"channels": made_up(60, 3, 8, 4), "array": (1, 8)}
NETWORKS = {
    "hexagons": SMALL,
    "one cell": SMALL | {"cells": 1},
    "few antennas": SMALL | {"antennas": 3},
    "late": SMALL | LATE,
    "scattering": SMALL | {"fading": "local_scattering", "phase_error_deg": 10},
    "gains": MUNICH | {"fading": "rayleigh", "antennas": 16, "pool": 8},
    "paths": MUNICH | LATE | {"antennas": 16, "pool": 8},
    "given": {"gain_map": CHANNELS, "pool": 40},
}


def one_cell(symbols, pool, antennas, noise):
    sizes = {"cells": 1, "pilot_length": symbols, "pool": pool, "antennas": antennas}
    return sizes | {"pathloss_exponent": 0, "uplink_noise": noise}


def simulated(network=SMALL, **keys):
    given = {"codebook": "random_phase", "users": 2, "drops": 6, "metrics": "detection"} | keys
    return pilotlab.simulate(network=network, **given)


def random_block(seed, symbols=9, devices=40, antennas=12, span_db=10, noise=0.1):
    rng = np.random.default_rng(seed)
    pilots, fading, hiss = (
        rng.normal(size=(*shape, 2)) @ [1, 1j] / np.sqrt(2)
        for shape in ((symbols, devices), (devices, antennas), (symbols, antennas))
    )
    pilots /= np.linalg.norm(pilots, axis=0)
    gains, active = 10 ** (-span_db * rng.random(devices) / 10), np.arange(devices) < 4
    received = pilots @ (np.sqrt(gains * active)[:, None] * fading) + np.sqrt(noise) * hiss
    return received, pilots, gains


def test_a_block_gets_the_answers_of_the_two_public_programs():
    detect = partial(pilotlab.detect, BLOCK["received"], BLOCK["pilots"], BLOCK["noise"].item())
    np.testing.assert_allclose(detect(), BLOCK["ml"], atol=1e-4)
    ratios = detect(detector="amp", gains=BLOCK["gains"], activity=12 / 200)
    # Where that program's undamped steps converge, ours end at nearly the same point.
    np.testing.assert_allclose(ratios, BLOCK["amp"], rtol=0.02, atol=1)


@pytest.mark.parametrize("antennas", [1, 4, 9, 30])
def test_the_detectors_are_their_formulas_at_any_norm_of_the_codes(antennas):
    received, pilots, gains = random_block(antennas, 12, antennas=antennas)
    norms = np.linspace(0.5, 3, 40)
    detect = partial(pilotlab.detect, received, pilots * norms, 0.1)
    expected = literal.matched_filter(received, pilots * norms)
    np.testing.assert_allclose(detect(detector="matched_filter"), expected)
    fitted = literal.nnls(received, pilots * norms, 0.1)
    np.testing.assert_allclose(detect(detector="nnls"), fitted, atol=1e-8)
    np.testing.assert_allclose(detect(detector="nnls", gains=gains), fitted / gains, atol=1e-7)
    ratios = detect(detector="amp", gains=gains / norms**2, activity=0.1)
    np.testing.assert_allclose(ratios, literal.amp(received, pilots, gains, 0.1), atol=1e-4)


@pytest.mark.parametrize("seed", range(6))
def test_ml_ends_where_no_step_raises_the_likelihood(seed):
    received, pilots, _ = random_block(seed, antennas=2 + 5 * seed)
    gains = pilotlab.detect(received, pilots, 0.1)
    w = np.linalg.solve(pilots * gains @ pilots.conj().T + 0.1 * np.eye(9), pilots)
    ratios = literal.matched_filter(received, w) / np.vecdot(pilots, w, axis=0).real
    assert ratios.max() < 1 + 1e-4
    np.testing.assert_allclose(ratios[gains > 0], 1, atol=1e-4)


@pytest.mark.parametrize("detector", ["matched_filter", "nnls", "ml", "amp"])
def test_gains_that_span_60_db_and_a_tiny_noise_break_no_detector(detector):
    received, pilots, gains = random_block(1, 64, 100, 32, span_db=60, noise=1e-7)
    keys = {"detector": detector, "activity": 0.04}
    keys |= {"gains": gains} if detector == "amp" else {}
    scores = pilotlab.detect(received, pilots, 1e-7, **keys)
    keys |= {"gains": 1e-5 * gains} if detector == "amp" else {}
    scaled = pilotlab.detect(received * 1e-5**0.5, pilots, 1e-12, **keys)
    unit = 1 if detector == "amp" else 1e-5
    np.testing.assert_allclose(scaled / unit, scores, rtol=1e-3, atol=1e-10)
    if detector in ("ml", "amp"):  # the others cannot see a weak device beside a strong one
        assert {*scores.argsort()[-4:]} == {0, 1, 2, 3}


def test_leading_axes_are_blocks_of_their_own():
    (first, pilots, _), (second, others, _) = random_block(1), random_block(2)
    both = pilotlab.detect([first, second], [pilots, others], 0.1)
    np.testing.assert_allclose(both[1], pilotlab.detect(second, others, 0.1))
    np.testing.assert_allclose(both[0], pilotlab.detect([second, first], pilots, 0.1)[1])


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"detector": "amp"}, "needs `gains` and `activity`"),
        ({"detector": "perfect"}, "detector"),
        ({"gains": [1, 2]}, "broadcast to"),
        ({"gains": -1}, "not negative"),
        ({"noise": 0}, "noise"),
        ({"pilots": np.ones((5, 4))}, "a row for each symbol"),
    ],
)
def test_a_bad_block_is_refused(keys, words):
    received, pilots, _ = random_block(0)
    with pytest.raises(pilotlab.PilotlabError, match=words):
        pilotlab.detect(**{"received": received, "pilots": pilots, "noise": 0.1} | keys)


# miss and equal_error of a separate literal simulation, good to ±0.005 for a fixed codebook.
TRIAL = [
    ("mub_phase", (13, 169, 32, 0.1), 20, "matched_filter", 0.184, 0.093),
    ("mub_phase", (13, 169, 32, 0.1), 20, "nnls", 0.171, 0.076),
    ("mub_phase", (13, 169, 32, 0.1), 20, "ml", 0.071, 0.030),
    ("random_phase", (13, 169, 32, 0.1), 20, "matched_filter", 0.398, 0.177),
    ("random_phase", (13, 169, 32, 0.1), 20, "nnls", 0.248, 0.110),
    ("random_phase", (13, 169, 32, 0.1), 20, "ml", 0.118, 0.046),
    # Here a sixth of the active devices score exactly zero, so the two error rates never meet.
    ("gaussian", (64, 500, 4, 0.25), 25, "ml", 0.340, None),
    ("gaussian", (64, 500, 4, 0.25), 25, "amp", 0.330, 0.137),
]


@pytest.mark.slow
@pytest.mark.parametrize(("codebook", "sizes", "users", "detector", "miss", "equal"), TRIAL)
def test_error_rates_agree_with_a_literal_trial(codebook, sizes, users, detector, miss, equal):
    found = pilotlab.compare(
        {"codebooks": codebook, "detector": detector},
        **{"users": users, "drops": 400, "metrics": "detection", "network": one_cell(*sizes)},
        cores=1,
    )
    slack = 0.01 + 0.05 * miss + 0.005 * (codebook != "mub_phase")  # its random codes are one draw
    assert found.miss.item() == pytest.approx(miss, abs=slack)
    assert not equal or found.equal_error.item() == pytest.approx(equal, abs=0.6 * slack)


@pytest.mark.parametrize(("antennas", "fengler"), [(20, 0.255), (40, 0.100)])
def test_miss_rates_agree_with_fenglers_program(antennas, fengler):
    data = simulated(one_cell(20, 200, antennas, 1 / 20), users=40, drops=150)
    assert data.missed.values.mean() == pytest.approx(fengler, abs=0.017)


@pytest.mark.parametrize("network", NETWORKS.values(), ids=NETWORKS)
def test_perfect_detection_gives_the_rates_of_the_same_users_without_a_pool(network):
    cells = 7 if network.get("gain_map") is MUNICH["gain_map"] else network.get("cells", 3)
    codes = pilotlab.codebook("random_phase", cells, 7, network["pool"])
    keys = {"codebook": codes, "scheme": "multicell_mmse", "drops": 3}
    told = simulated(network, detector="perfect", metrics=["rate", "nmse", "detection"], **keys)
    plain = simulated(network | {"pool": None}, metrics=["rate", "nmse"], **keys)
    assert not told.missed.any()
    for name in ("code", "rate", "nmse"):
        np.testing.assert_allclose(told[name], plain[name], rtol=1e-5)


@pytest.mark.parametrize("power", ["equal", "fractional"])
@pytest.mark.parametrize("network", NETWORKS.values(), ids=NETWORKS)
def test_a_users_copy_of_a_detector_gets_its_numbers(network, power):
    def copy(received, pilots, training_noise, device_gains, users):
        assert users == 2
        scores = pilotlab.detect(received, pilots, training_noise)
        return np.where(device_gains > 0, scores / device_gains.clip(min=1e-300), 0)

    keys = {"uplink_power": power, "sampler": "antennas", "drops": 2, "scheme": "rzf"}
    keys["metrics"] = ["detection", "rate"]
    ours = simulated(network, device_gains="known", **keys)
    theirs = simulated(network, detector=copy, **keys)
    np.testing.assert_allclose(theirs.score, ours.score, rtol=0.02, atol=0.02)
    np.testing.assert_allclose(theirs.rate, ours.rate, rtol=1e-6)
    if network.get("antennas", 8) > 3:  # the score is ĝ/g, so these are the right devices' gains
        assert 0.4 < np.median(ours.active_score) < 1.5


def test_a_missed_user_has_no_rate_and_the_error_of_no_estimate():
    data = simulated(
        SMALL | {"antennas": 8},
        **{"scheme": "multicell_mmse", "detector": "matched_filter", "users": 4, "drops": 20},
        metrics=["rate", "nmse", "detection"],
    )
    missed = data.missed.values == 1
    assert 0.1 < missed.mean() < 0.9
    assert not data.rate.values[missed].any() and (data.rate.values[~missed] > 0).all()
    assert (data.nmse.values[missed] == 1).all() and data.nmse.values[~missed].mean() < 0.7
    fourth = np.sort(data.score.values)[..., [-4]]
    np.testing.assert_array_equal(missed, data.active_score.values < fourth)
    assert (np.take_along_axis(data.active.values, data.code.values, -1) == 1).all()
    assert (data.active.sum("device") == 4).all()


def test_ties_do_not_favour_the_active():
    data = simulated(detector=lambda pilots: np.zeros(pilots.shape[1]), users=3, drops=300)
    assert data.missed.values.mean() == pytest.approx(1 - 3 / 12, abs=0.025)


def test_idle_devices_are_placed_as_active_ones_are():
    def gain_itself(device_gains):
        return device_gains

    for network in (SMALL, NETWORKS["gains"]):
        data = simulated(network, detector=gain_itself, uplink_power="fractional", drops=400)
        share = 2 / network["pool"]
        assert data.missed.values.mean() == pytest.approx(1 - share, abs=0.02)


def test_only_the_first_drops_keep_all_scores(monkeypatch):
    whole = simulated(drops=9)
    monkeypatch.setattr(detection, "MOST_STORED_SCORES", 4 * 36)
    with pytest.warns(UserWarning, match="first 4 drops keep"):
        bounded = simulated(drops=9)
    assert bounded.score.dims == ("scored_drop", "cell", "device")
    np.testing.assert_array_equal(bounded.score, whole.score[:4])
    np.testing.assert_array_equal(bounded.idle_score, whole.idle_score)


@pytest.mark.parametrize(("users", "most"), [(10, 0.01), (20, 0.16)])
def test_amp_works_on_short_pilots(users, most):
    """Undamped steps miss 43% of 20 devices, where ml misses 7%."""
    call = {"codebook": "mub_phase", "users": users, "drops": 40}
    data = simulated(one_cell(13, 169, 32, 0.1), detector="amp", **call)
    assert data.missed.mean() < most and "notices" not in data.attrs


def test_ml_says_when_it_stops_before_it_has_converged(monkeypatch):
    call = {"network": one_cell(13, 169, 32, 0.1), "users": 20, "drops": 4}
    assert not simulated(**call).detector_unconverged.any()
    monkeypatch.setattr("pilotlab.simulation.detection.scores.MOST_SWEEPS", 2)
    with pytest.warns(UserWarning, match="In most of the drops, the detector ml stopped"):
        assert simulated(**call).detector_unconverged.all()
    with pytest.warns(UserWarning, match="the detector ml stopped"):
        pilotlab.compare({"codebooks": "mub"}, metrics="detection", cores=1, **call)
    with pytest.warns(UserWarning, match="In 1 of 1 blocks, the detector ml stopped"):
        pilotlab.detect(BLOCK["received"], BLOCK["pilots"], BLOCK["noise"].item())


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"network": {}}, "detection needs network.pool"),
        ({"network": {}, "metrics": "nmse", "detector": "amp"}, "needs network.pool"),
        ({"users": 13}, "pool is only 12"),
        ({"assignment": "smart"}, "whose devices own their codes"),
        ({"metrics": "rate", "bound": "hardening"}, "a drop is one fading block"),
        ({"metrics": "gain_error"}, "gain_error needs stations that know who"),
        ({"metrics": "nmse", "estimator": "perfect"}, "A false alarm has none"),
        ({"detector": "nnls", "network": {"pool": 6000}}, "most of it for detector = nnls"),
        ({"codebook": "mub", "network": {"pool": 9}}, "8 bases have 8 for each"),
        ({"codebook": np.ones((3, 7, 5))}, "pool = 12 is above the 5 codes"),
        ({"network": {"pool": 10**6, "pilot_length": 30}}, "The limit is 16 GB"),
        ({"detector": lambda received: received[0]}, "a score for each code"),
    ],
)
def test_what_a_pool_cannot_go_with_is_refused(keys, words):
    with pytest.raises(pilotlab.PilotlabError, match=words):
        simulated(**keys)


@pytest.mark.parametrize(("codebook", "miss"), [("mub_phase", 0.015), ("random_phase", 0.031)])
def test_seven_cells_miss_as_many_as_a_separate_simulation(codebook, miss):
    """Its values are good to ±0.003, and its `ml` missed none of 3,000."""
    network = {"pool": 24, "pilot_length": 13, "antennas": 64}
    run = partial(pilotlab.simulate, codebook, users=3, network=network, metrics="detection")
    assert run(detector="nnls", drops=200).missed.mean() == pytest.approx(miss, abs=0.007)
    assert run(detector="ml", drops=50).missed.sum() <= 1
