"""Fading from given channels."""

import numpy as np
import pandas as pd
import pytest

import pilotlab
from cases import CELLULAR_PARTS, blocks_of, parts_of
from given import FOLDER, UMI, made_up
from pilotlab.numerics.streams import complex_normal
from pilotlab.simulation.catalogue import CURVE_OPTIONS
from traces import MUNICH

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

DESIGNS = {
    "baseline": {"codebook": "dft", "scheme": "local_zf"},
    "gains_only": {"gains": "nnls"},
    "learned": {"correlation": "learned"},
    "perfect": {"estimator": "perfect"},
}


def table_rows(name, network):
    table = pd.read_csv(FOLDER / name)
    for _, row in table[table.design.isin(DESIGNS)].iterrows():
        keys = row.drop(["design", "K", "drops", "mean", "se", "p05"]).to_dict()
        is_slow = row.design == "learned" or (network is not UMI and row.design != "baseline")
        marks = [pytest.mark.slow] * is_slow
        yield pytest.param(row, network | keys, marks=marks, id=f"{row.design} {row.K} {keys}")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("row", "network"),
    [
        *table_rows("umi_rates.csv", UMI),
        *table_rows("munich_turning_rates.csv", MUNICH | {"antennas": 64}),
    ],
)
def test_rates_agree_with_a_separate_simulation(row, network):
    cell, symbol, code = np.ogrid[: 7 if "antennas" in network else 4, :7, :7]
    codes = np.exp(2j * np.pi * (cell * symbol**2 + code * symbol) / 7) / np.sqrt(7)
    design = {"codebook": codes, "scheme": "multicell_mmse"} | DESIGNS[row.design]
    rates = pilotlab.simulate(**design, users=row.K, drops=1000, network=network).rate.values
    slack, outage = 2.5 * np.sqrt(2) * row.se, np.percentile(rates, 5)
    if row.design == "learned":  # whose reference neither calibrates nor holds on to weak users
        assert row["mean"] - slack < rates.mean() < 1.05 * row["mean"] + slack
        assert outage > 0.92 * row.p05
    else:
        assert rates.mean() == pytest.approx(row["mean"], abs=slack)
        assert outage == pytest.approx(row.p05, rel=0.08)


def test_a_user_takes_one_sample_for_all_stations_and_each_link_a_phase():
    network = {"gain_map": {"channels": made_up()}, "pilot_length": 3}
    blocks = blocks_of(parts_of("mub", "mr", 1, network=network), blocks=2000)
    drawn, samples = blocks.channels[:, :, 0], made_up().transpose(0, 3, 1, 2)
    ratios = (
        drawn[:, None] / samples[blocks.links.points.flat[0]]
    )  # (block, sample, station, antenna)
    fits = abs(ratios - ratios[..., :1]).max(axis=(2, 3)) < 1e-4
    assert (fits.sum(axis=1) == 1).all()
    np.testing.assert_allclose(fits.mean(axis=0), 0.2, atol=0.03)
    phasors = ratios[fits][..., 0]
    np.testing.assert_allclose(abs(phasors), 1, rtol=1e-5)
    assert abs(phasors.mean(axis=0)).max() < 0.06
    assert abs(np.mean(phasors[:, 0] * phasors[:, 1].conj())) < 0.06


NETWORK = {"pilot_length": 3, "coherence_block": 50}
_USUAL = [{key: option.default} for key, option in CURVE_OPTIONS.items()]
PARTS = [part for part in CELLULAR_PARTS if part not in (*_USUAL, {"assignment": "local"})]


@pytest.mark.parametrize("part", [*PARTS, {"link": "uplink", "bound": "best"}], ids=str)
@pytest.mark.usefixtures("inherited_keys")
def test_every_part_runs_on_them_and_depends_on_no_unit(part):
    def simulated(scale):
        noises = {"uplink_noise": 1e-3 * scale**2, "downlink_noise": 1e-4 * scale**2}
        network = NETWORK | noises | {"gain_map": {"channels": scale * made_up(samples=20)}}
        network["training_share"] = 0.5 * (part.get("correlation") in ("sample", "mixture"))
        keys = {"scheme": "multicell_mmse", "metrics": ["rate", "nmse", "gain_error"]} | part
        return pilotlab.simulate("mub", users=2, drops=2, network=network, **keys)

    first, scaled = simulated(1), simulated(2.0**-16)
    assert first.rate.max() > 0.1
    for name in ("rate", "nmse", "gain_error"):
        np.testing.assert_allclose(scaled[name], first[name], rtol=1e-4, atol=1e-7)


@pytest.mark.parametrize("estimator", ["mmse", "element_wise"])
def test_estimates_from_the_samples_covariance_have_its_closed_form(estimator):
    """One user, whose pilot arrives at the power that its policy gives it."""
    channels, noise = made_up(1, 1, 4, 30), 0.02
    covariance = channels[0, 0].conj() @ channels[0, 0].T / 30
    powers = np.linalg.eigvalsh(covariance) if estimator == "mmse" else covariance.diagonal().real
    data = pilotlab.simulate(
        "dft",
        users=1,
        drops=2,
        realisations=20_000,
        metrics="nmse",
        network={"gain_map": {"channels": channels}, "pilot_length": 1, "uplink_noise": noise},
        estimator=estimator,
        correlation="known",
        uplink_power=lambda gains: np.full((1, 1), 0.25),
    )
    expected = (powers * noise / (powers / 4 + noise)).sum() / powers.sum()
    assert data.nmse.mean() == pytest.approx(expected, rel=0.01)


def test_white_samples_give_the_rates_of_rayleigh_fading(rng):
    gains = (abs(made_up(6)) ** 2).mean(axis=(2, 3))
    channels = np.sqrt(gains)[..., None, None] * complex_normal(rng, 6, 3, 8, 4000)
    given, white = (
        pilotlab.simulate("mub", "nulling_zf", 2, drops=6000, network=NETWORK | keys).rate.mean(
            "drop"
        )
        for keys in (
            {"gain_map": {"channels": channels}},
            {"gain_map": {"channels": channels}, "fading": "rayleigh", "antennas": 8},
        )
    )
    np.testing.assert_allclose(given, white, rtol=0.02)


@pytest.mark.parametrize(
    ("keys", "network", "message"),
    [
        ({"correlation": "known"}, {}, "true covariance. The channels have 4 samples.* 32"),
        ({"estimator": "element_wise"}, {}, "true covariance"),
        ({"estimator": lambda covariances: 0}, {}, "true covariance"),
        ({"assignment": "spectral"}, {}, "true covariance"),
        ({"bound": "hardening"}, {}, "bound = hardening needs moments.* it takes 20"),
        ({"downlink_power": "max_min"}, {}, "downlink_power = max_min needs moments"),
        ({}, {"antennas": 128}, "antennas = 128, but the gain map's channels have 32"),
        ({}, {"antenna_rows": 8}, "antenna_rows = 8, but the gain map's channels have 4"),
        ({}, {"rician_factor_db": 3}, "without lines of sight of its own"),
        ({}, {"array_tilt_deg": 3}, "array_tilt_deg can have no effect"),
        ({}, {"speed_kmh": 3, "data_delay_s": 1e-3}, "turns into its other samples"),
        ({}, {"scenario": "umi"}, "both a scenario and a gain_map"),
        ({}, {"gain_map": None, "fading": "given"}, "needs channels in the gain_map"),
    ],
)
def test_what_they_cannot_give_is_refused(keys, network, message):
    with pytest.raises(pilotlab.PilotlabError, match=message):
        pilotlab.simulate("mub", "multicell_mmse", drops=2, network=UMI | network, **keys)
