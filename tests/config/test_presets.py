"""Presets, powers in dBm, rates in Mbit/s, and figures that join bounds."""

import json

import numpy as np
import pytest

import pilotlab
from cases import parts_of
from pilotlab import PilotlabError
from pilotlab.config import loading

RADIO = {
    "bandwidth_hz": 20e6,
    "noise_figure_db": 7,
    "uplink_power_dbm": -60,
    "downlink_power_dbm": -50,
}


def case_in(**study):
    study = {"users": 2, "compare": {"scheme": "mr", "codebooks": "dft"}} | study
    return loading.load(arguments={"studies": {"mine": study}}).studies[0].rows[-1].case


def test_a_preset_sets_the_network_and_the_entries_and_any_key_wins():
    plain = case_in(preset="textbook")
    assert (plain.network.cells, plain.network.pilot_length, plain.options.stored["bound"]) == (
        16,
        10,
        "best",
    )
    assert 10 * np.log10(plain.network.uplink_noise) == pytest.approx(-113.99, abs=0.001)
    changed = case_in(
        preset="textbook",
        network={"cells": 4, "uplink_snr_db": 100},
        networks={"loud": {"downlink_snr_db": 130}},
        compare={"scheme": "mr", "codebooks": "dft", "bound": "none"},
    )
    assert (
        changed.network.cells,
        changed.network.uplink_noise,
        changed.network.downlink_noise,
    ) == (4, 1e-10, 1e-13)
    assert changed.options.stored["bound"] == "none"
    assert case_in(preset="paper") == case_in()


def test_a_map_brings_its_own_stations_and_fading_to_a_preset():
    gains = 10 ** np.random.default_rng(1).uniform(-12, -9, (3, 200))
    case = parts_of("dft", "mr", 2, network={"gain_map": gains}, preset="textbook").case
    assert (case.network.cells, case.network.stored["fading"]) == (3, "rayleigh")


def test_a_sweep_of_any_part_of_the_noise_changes_it():
    for key, value in {
        "uplink_power_dbm": -70,
        "noise_figure_db": 17,
        "bandwidth_hz": 200e6,
    }.items():
        data = pilotlab.compare(
            {"scheme": "mr", "codebooks": "dft"}, users=1, drops=2, network=RADIO, cores=1,
            sweep={key: [RADIO[key], value]},
        )  # fmt: skip
        noises = [
            json.loads(text)["simulation"]["network"]["uplink_noise"]
            for text in data.case_settings.values
        ]
        assert sorted(10 * np.log10(noises)) == pytest.approx([-33.99, -23.99], abs=0.001)
        assert len(pilotlab.plot(data, "curves").legends[0].get_texts()) == 1


@pytest.mark.parametrize(
    ("network", "message"),
    [
        ({"uplink_power_dbm": 20}, "Give bandwidth_hz and noise_figure_db"),
        (RADIO | {"uplink_snr_db": 20}, "set the same noise"),
        ({"noise_figure_db": 7}, "noise_figure_db can have no effect"),
        ({"bandwidth_hz": 20}, "20 MHz is 20e6"),
    ],
)
def test_powers_that_do_not_settle_the_noise_are_refused(network, message):
    with pytest.raises(PilotlabError, match=message):
        pilotlab.simulate(network=network)


def test_bounds_share_a_figure_and_a_bandwidth_gives_megabits():
    entry = {"scheme": "mr", "codebooks": "dft", "bound": ["none", "hardening"], "label": "mine"}
    network = RADIO | {"antennas": 8, "time_share": 0.5}
    data = pilotlab.compare(entry, users=[2, 3], drops=3, network=network, cores=1)
    figure = pilotlab.plot(data, "mean", rate_unit="Mbit/s")
    labels = [text.get_text() for text in figure.legends[0].get_texts()]
    assert ["known effective channel" in labels[0], "hardening bound" in labels[1]] == [True, True]
    assert [row["y"] for row in figure.rows()] == pytest.approx(20 * data["mean"].values, rel=1e-5)
    assert "Mbit/s, factor 0.5·(K/Q)" in figure.axes[0].get_ylabel()
    with pytest.raises(PilotlabError, match="several measures"):
        pilotlab.table(data)
    whole = pilotlab.compare(entry, users=[2, 3], drops=3, network={"antennas": 8} | RADIO, cores=1)
    np.testing.assert_allclose(whole["mean"], 2 * data["mean"])


@pytest.mark.parametrize("blocks", [1, 2])
def test_exponential_fading_can_have_the_bearing_itself_as_its_phase(blocks):
    def neighbours(channels, own):
        return np.angle((channels[own, :-1].conj() * channels[own, 1:]).sum(axis=1))

    network = {"layout": lambda: {"gains": [[0.1, 0.1]], "bearing": [[0.4, -2.5]]}, "cells": 1}
    network |= {"fading": "exponential", "correlation_factor": 0.9}
    for phase, expected in {"bearing": [0.4, -2.5], "sine": np.pi * np.sin([0.4, -2.5])}.items():
        keys = {"network": network | {"correlation_phase": phase}, "realisations": blocks}
        data = pilotlab.simulate("dft", users=2, drops=20, metrics=neighbours, **keys)
        np.testing.assert_allclose(data.neighbours.values.mean(axis=0)[0], expected, atol=0.03)
