"""Training sets and the user's trained parts: what they see, and what they never see."""

import numpy as np
import pytest
import scipy.io

import pilotlab
from given import UMI
from pilotlab import PilotlabError, trained

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

SMALL = {"cells": 3, "antennas": 6, "pilot_length": 3}
GRID = SMALL | {"subcarriers": 6, "symbols": 3, "pilot_symbols": [0, 2], "delay_spread_s": 1e-6}
FREE = {"service": "cell_free", "layout": "random", "cells": 4, "antennas": 2, "pilot_length": 3}
FREE |= {"uplink_snr_db": 70, "downlink_snr_db": 70}
POOL = SMALL | {"pool": 5}
QUIET = {"uplink_noise": 1e-20}
GAINS = 10 ** np.random.default_rng(1).uniform(-3, -1, (90, 3))
MAP = SMALL | {"gain_map": GAINS, "training_share": 0.5}


def least_squares(model, received, pilots):
    return pilots.conj().T @ received


def nothing():
    return {}


def simulated(network=SMALL, scheme="mr", **keys):
    call = {"drops": 3, "training_drops": 4, "network": network} | keys
    return pilotlab.simulate(call.pop("codebook", "mub"), scheme, 2, **call)


@pytest.mark.parametrize("network", [SMALL, POOL, FREE, MAP])
def test_the_signal_is_the_pilots_times_the_channels_plus_the_noise(network):
    power = {} if network is FREE else {"uplink_power": "gap", "power_gap_db": 1}
    data = pilotlab.training_set("gaussian", users=2, drops=300, network=network, **power)
    assert data.received.dims == ("drop", "station", "symbol", "antenna")
    assert data.pilots.dims == ("drop", "symbol", "user")
    noise = data.received - data.pilots.dot(data.channels, dim="user")
    assert (abs(noise) ** 2).mean() == pytest.approx(data.training_noise, rel=0.05)
    assert (abs(data.channels) ** 2 / data.gains).mean() == pytest.approx(1, rel=0.05)
    if network is POOL:
        sent = data.device_pilots[0, :, 1, data.code[0, 2:4]]
        assert np.array_equal(sent, data.pilots[0, :, 2:4])
        assert data.active[0, 1, data.code[0, 2:4]].all() and data.active.sum() == 300 * 6


def test_a_grid_has_its_axes_and_batches_join_to_the_whole(tmp_path):
    call = {"users": 2, "drops": 5, "network": GRID | QUIET}
    data = pilotlab.training_set(**call)
    assert data.channels.dims == ("drop", "station", "user", "symbol", "subcarrier", "antenna")
    sent = data.pilots.dot(data.channels, dim="user").transpose(*data.received.dims)
    np.testing.assert_allclose(data.received, sent, atol=1e-6)
    batches = [*pilotlab.training_set(**call, batch_drops=2)]
    assert [batch["drop"].values.tolist() for batch in batches] == [[0, 1], [2, 3], [4]]
    assert np.array_equal(np.concatenate([batch.received for batch in batches]), data.received)
    pilotlab.to_matlab(data, tmp_path / "set.mat")
    saved = scipy.io.loadmat(tmp_path / "set.mat", simplify_cells=True)["result"]
    assert np.array_equal(saved["channels"], data.channels)


@pytest.mark.parametrize("network", [SMALL, MAP, POOL, FREE])
def test_a_fit_gets_the_training_set_with_a_row_for_each_station(network):
    def fit(received, channels, gains, training_noise):
        data = pilotlab.training_set("gaussian", users=2, drops=4, network=network)
        for name, values in {"received": received, "channels": channels, "gains": gains}.items():
            np.testing.assert_allclose(values, np.concatenate(data[name].values), err_msg=name)
        assert training_noise == data.training_noise
        return {}

    mine = trained(fit, least_squares)
    found = simulated(network, codebook="gaussian", estimator=mine, metrics="nmse", scheme=None)
    assert np.isfinite(found.nmse).all()


@pytest.mark.parametrize("keys", [{}, {"known_codes": "all"}, {"assignment": "local"}])
def test_the_truth_has_a_row_for_each_pilot(keys):
    def fit(received, pilots, channels, own, own_channels):
        np.testing.assert_allclose(received, pilots @ channels, atol=1e-8)
        assert np.array_equal(np.take_along_axis(channels, own[..., None], 1), own_channels)
        return {}

    quiet = SMALL | {"uplink_noise": 1e-20}
    assert simulated(quiet, estimator=trained(fit, least_squares), **keys).rate.min() > 0


def test_on_a_grid_a_fit_gets_tiles_or_the_whole_grid_as_its_part_does():
    def of_tiles(received, pilots, channels):
        assert len(received) == 4 * 3 * 4
        np.testing.assert_allclose(received, pilots @ channels, atol=1e-6)
        return {}

    def of_grids(own_channels):
        assert own_channels.shape == (4 * 3, 2, 3, 6, 6)
        return {"mean": own_channels.mean(axis=0)}

    flat = GRID | QUIET | {"delay_spread_s": 0, "radius_m": 1e-3, "pathloss_intercept_db": 90}
    simulated(flat, estimator=trained(of_tiles, least_squares))
    whole = trained(of_grids, lambda model, received_grid: model["mean"])
    assert simulated(GRID, estimator=whole, metrics="nmse", scheme=None).nmse.mean() > 0.9


def memoriser():
    """It is exact on a signal that it has seen. It counts the places that it knows again."""
    recognised = []

    def fit(received, channels, gains):
        return {"received": received, "channels": channels, "gains": gains}

    def recall(model, received, pilots, gains):
        recognised.append(np.isin(gains, model["gains"]).sum())
        distances = (abs(model["received"] - received) ** 2).sum(axis=(1, 2))
        is_known = distances.min() < 0.01 * (abs(received) ** 2).sum()
        return model["channels"][distances.argmin()] if is_known else pilots.conj().T @ received

    return trained(fit, recall), recognised


@pytest.mark.parametrize("network", [SMALL, MAP, UMI | {"training_share": 0.5}])
def test_a_part_that_memorises_gains_nothing(network):
    part, recognised = memoriser()
    call = {"codebook": "mub", "users": 1, "network": network, "metrics": "nmse", "drops": 30}
    found = pilotlab.simulate(**call, estimator=part, gains="known", training_drops=100)
    np.testing.assert_allclose(
        found.nmse, pilotlab.simulate(**call, estimator="ls", sampler="antennas").nmse, rtol=1e-4
    )
    assert recognised and not any(recognised)


def test_all_curves_keep_off_the_points_that_are_set_aside():
    tested = np.unique(pilotlab.simulate(network=MAP, drops=300).point)
    trained_on = np.unique(pilotlab.training_set(network=MAP, drops=300).gains)
    assert np.array_equal(tested, np.flatnonzero(~np.isin(GAINS[:, 0], trained_on)))
    assert abs(len(tested) - 45) <= 2


@pytest.mark.parametrize(
    ("network", "keys", "message"),
    [
        (MAP | {"training_share": 0}, {}, "network.training_share"),
        (MAP, {"trained_on": {"training_share": 0.6}}, "network.training_share"),
        (SMALL | {"training_share": 0.5}, {}, "training_share can have no effect"),
        (SMALL, {"trained_on": {"antennas": 8}}, "antennas = 8, and the curve has 6"),
        (SMALL, {"trained_on": {"angular_spread_deg": 5}}, "trained_on.angular_spread_deg can"),
        (SMALL, {"trained_on": {"senario": "umi"}}, "trained_on.senario is not a key"),
        (SMALL, {"trained_on": "umi"}, "as in {scenario: umi}"),
        (SMALL, {"correlation": "learned"}, "training_drops can have no effect"),
        (SMALL, {"components": 4}, "components can have no effect"),
        (SMALL, {"training_drops": 10**9}, r"1,000,000,000 drops takes [\d,]+ GB"),
        (SMALL, {"training_drops": 4 * 10**7}, r"will not fit in memory: that takes [\d.]+ GB"),
        (GRID, {"interpolation": "joint"}, "tile by tile"),
    ],
)
def test_what_cannot_be_trained_is_refused(network, keys, message):
    with pytest.raises(PilotlabError, match=message):
        simulated(network, **{"correlation": "sample"} | keys)


def test_a_set_that_is_too_large_or_on_test_points_is_refused():
    with pytest.raises(PilotlabError, match=r"takes [\d,.]+ GB.*batch_drops"):
        pilotlab.training_set(drops=10**8)
    assert next(pilotlab.training_set(drops=10**8, batch_drops=2)).sizes["drop"] == 2
    with pytest.raises(PilotlabError, match="training_share"):
        pilotlab.training_set(network=MAP | {"training_share": 0})


@pytest.mark.parametrize(
    ("fit", "message"),
    [
        (lambda: 1 / 0, "raised ZeroDivisionError"),
        (lambda: np.ones(3), "returned ndarray. It must return a mapping"),
        (lambda: {"net": object()}, "returned object under the name 'net'"),
        (lambda: {"w": "text"}, "returned str"),
        (lambda: {"w": [1, np.nan]}, "returned NaN in `w`"),
        (lambda truth: {}, "has a parameter truth"),
    ],
)
def test_a_faulty_fit_is_named(fit, message):
    with pytest.raises(PilotlabError, match=f"The fit of the estimator least_squares {message}"):
        simulated(estimator=trained(fit, least_squares))


def test_only_some_kinds_are_trained():
    with pytest.raises(PilotlabError, match="only estimators, detectors, assignments and powers"):
        simulated(scheme=trained(nothing, lambda model, received: received.T))


def test_curves_share_a_model_where_they_can_and_trained_on_reaches_the_fit():
    calls = []

    def fit(received, training_noise, rng):
        calls.append((training_noise, rng.random()))
        return {}

    parts = [trained(fit, least_squares), trained(fit, lambda model, received: received[:2])]
    entry = {
        "codebooks": "mub",
        "estimator": parts,
        "training_drops": 2,
        "link": ["uplink", "downlink"],
    }
    entries = [
        entry | {"scheme": "mr"},
        entry | {"scheme": "rzf", "trained_on": [{}, {"uplink_snr_db": 20}]},
    ]
    for _ in range(2):
        found = pilotlab.compare(
            entries, users=2, drops=2, network=SMALL, sweep={"downlink_snr_db": [30, 40]}, cores=1
        )
    assert [noise for noise, _ in calls] == [1e-3, 1e-2] * 2
    assert calls[:2] == calls[2:]
    assert {*found.trained_on.values} == {"", "{uplink_snr_db: 20}"}


@pytest.mark.parametrize("network", [POOL, FREE | {"pool": 5}])
def test_a_detector_is_told_who_was_active(network):
    def fit(received, pilots, channels, active):
        sent = (pilots if received.ndim == 3 else pilots[:, None]) @ channels
        np.testing.assert_allclose(received, sent, atol=1e-8)
        assert np.array_equal(
            channels.any(axis=-1).reshape(len(active), -1, active.shape[1])[:, 0], active
        )
        return {"sign": np.ones(())}

    def matched(model, received, pilots):
        energies = (abs(pilots.conj().T @ received) ** 2).sum(axis=-1)
        return model["sign"] * energies.reshape(-1, pilots.shape[1]).sum(axis=0)

    quiet = {k: v for k, v in network.items() if k != "uplink_snr_db"} | QUIET
    call = {
        "codebook": "gaussian",
        "users": 2,
        "network": quiet,
        "metrics": "detection",
        "drops": 9,
    }
    found = pilotlab.simulate(**call, detector=trained(fit, matched), training_drops=5)
    assert found.missed.equals(
        pilotlab.simulate(**call, detector="matched_filter", sampler="antennas").missed
    )


def test_trained_parts_are_trained_on_what_the_earlier_ones_do():
    def fit_powers(gains, signal, interference):
        assert signal.shape[0] == interference.shape[0] == len(gains) == 4
        return {"level": np.array(0.25)}

    def fit_codes(gains, true_gains, codebook):
        assert codebook.shape == (3, 3, 3)
        levels.append(round(gains.max() / plain.gains.max().item(), 9))
        return {"codes": np.array([[2, 0]] * 3)}

    def fit_estimates(pilots, true_gains):
        np.testing.assert_allclose(pilots[0, :, :2], pilotlab.codebook("dft", 3, 3)[0][:, [2, 0]])
        levels.append(round(true_gains.max() / plain.gains.max().item(), 9))
        return {}

    levels, plain = [], pilotlab.training_set(users=2, drops=4, network=SMALL)
    found = simulated(
        codebook="dft",
        link="uplink",
        uplink_power=trained(fit_powers, lambda model: np.full(6, model["level"])),
        assignment=trained(fit_codes, lambda model: model["codes"]),
        estimator=trained(fit_estimates, least_squares),
    )
    assert (found.uplink_power == 0.25).all() and (found.code == [2, 0]).all()
    assert levels == [1, 1, 0.25, 0.25]  # the SINRs take models of their own, at full power


def test_downlink_powers_are_trained_on_the_drops_gains():
    def fit(gains, channels):
        assert (gains.shape, channels.shape) == ((4, 3, 3, 2), (4, 3, 6, 6))
        return {"powers": np.tile([0.5, 1.5], (3, 1))}

    found = simulated(downlink_power=trained(fit, lambda model: model["powers"]))
    assert (found.downlink_power == [0.5, 1.5]).all()


@pytest.mark.parametrize(
    ("network", "keys"),
    [
        (GRID, {"causal": True}),
        (FREE, {"bound": "hardening", "realisations": 20, "codebook": "dft"}),
        (POOL, {"codebook": "gaussian"}),
        (SMALL | {"adc_bits": 3, "phase_error_deg": 5}, {}),
        (SMALL | {"pilot_spacing_hz": 3e4, "timing_error_s": 2e-6}, {"timing": "estimated"}),
        (SMALL, {"known_codes": "all", "gains": "nnls", "scheme": "single_cell_mmse"}),
    ],
)
def test_on_white_fading_a_trained_prior_is_as_good_as_none_in_any_network(network, keys):
    call = {"scheme": "multicell_mmse", "metrics": ["rate", "nmse"]} | keys
    mixture = simulated(network, **call, correlation="mixture", training_drops=1000)
    tile_by_tile = {"interpolation": "linear"} if network is GRID else {}
    white = simulated(network, **call, **tile_by_tile, training_drops=None, sampler="antennas")
    for name in call["metrics"]:
        assert mixture[name].mean().item() == pytest.approx(white[name].mean().item(), rel=0.03)
