"""The one model of cost, against the memory that simulations really take, and its limits."""

import tracemalloc

import numpy as np
import pytest

import pilotlab
from cases import parts_of
from cell_free_data import BOOK
from pilotlab.simulation import engine
from pilotlab.simulation.workload import pace_of, result_bytes
from traces import MUNICH

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

SCATTERING = {"fading": "local_scattering", "antennas": 64}
KNOWN = {"scheme": "multicell_mmse", "correlation": "known"}
FREE = {"codebook": "dft", "users": 40, "network": BOOK, "bound": "hardening", "link": "uplink"}
POOL = {"cells": 1, "pool": 1500, "pilot_length": 30, "antennas": 32}
TURNING = {"pilot_spacing_hz": 3e4, "timing_error_s": 1e-6, "speed_kmh": 30, "data_delay_s": 1e-3}


def with_errors(received, pilots, antennas):
    return pilots.conj().T @ received, np.eye(antennas) + 0.1


CASES = {
    "the paper's": {},
    "long pilots": {"codebook": "gaussian", "network": {"pilot_length": 60}, "known_codes": "all"},
    "all antennas": {"sampler": "antennas", "scheme": "multicell_mmse"},
    "spectra": {"network": SCATTERING, "scheme": "rzf"},
    "shared pilots": KNOWN | {"codebook": "dft", "network": SCATTERING, "realisations": 50},
    "other pilots": KNOWN | {"network": SCATTERING},
    "factors": KNOWN | {"network": MUNICH | {"antennas": 256}},
    "turning": {"network": MUNICH | TURNING, "scheme": "mr"},
    "learned": {"network": MUNICH, "scheme": "multicell_mmse", "correlation": "learned"},
    "mixture": {
        "network": SCATTERING | {"antennas": 16},
        "scheme": "rzf",
        "correlation": "mixture",
        "codebook": "dft",
        "training_drops": 100,
    },
    "max_min": {"downlink_power": "max_min", "users": 7},
    "spectral": {"assignment": "spectral", "network": SCATTERING, "scheme": "mr"},
    "centralized": FREE | KNOWN | {"scheme": "partial_mmse", "realisations": 30},
    "distributed": FREE | KNOWN | {"processing": "distributed", "clusters": "all"},
    "exact moments": FREE | KNOWN | {"processing": "distributed", "scheme": "mr"},
    "a pool": {"codebook": "gaussian", "network": POOL, "users": 30, "metrics": "detection"},
    "an estimator": {"estimator": with_errors, "scheme": "rzf", "network": {"antennas": 64}},
    "a fading": {"network": {"fading": lambda: np.eye(200), "antennas": 200}, "scheme": "mr"},
}


@pytest.mark.parametrize("name", CASES)
@pytest.mark.usefixtures("inherited_keys")
def test_a_batch_takes_less_memory_than_its_parts_say_but_not_far_less(name):
    parts = parts_of(**CASES[name])
    pace = pace_of([parts])
    drops = range(min(pace.drops, 2 if name == "spectral" else 10_000))
    engine.simulate([parts], range(1))  # which compiles the kernels
    tracemalloc.start()
    list(engine._simulate_drops([parts], drops, pace))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    stated = pace.bytes + result_bytes(parts.case, len(drops))
    assert peak < stated
    is_whole_batch = len(drops) == pace.drops and not parts.metrics[0].is_exact
    assert stated < 12 * peak or not is_whole_batch


@pytest.mark.slow
def test_all_of_1400_codes_fit_in_a_modest_batch():
    keys = {"known_codes": "all", "network": {"pilot_length": 200, "antennas": 200}}
    parts = parts_of("dft", "multicell_mmse", gains="nnls", **keys)
    tracemalloc.start()
    engine.simulate([parts], range(3))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < pace_of([parts]).bytes < 1.5e9


def test_a_codebook_function_cannot_evade_the_limit_on_known_codes():
    def many(cells, pilot_length):
        return np.random.default_rng(1).normal(size=(cells, pilot_length, 400))

    with pytest.raises(pilotlab.PilotlabError, match="2,800 codes to tell apart"):
        pilotlab.simulate(many, "multicell_mmse", known_codes="all", drops=1)


def test_named_networks_cannot_evade_the_limit_on_a_sweeps_points():
    networks = {f"n{n}": {"antennas": 8 + n} for n in range(30)}
    sweep = {"uplink_noise": np.geomspace(1e-4, 1e-2, 40)}
    with pytest.raises(pilotlab.PilotlabError, match=r"1,200 .*1,000"):
        pilotlab.compare({"scheme": "mr", "codebooks": "dft"}, networks=networks, sweep=sweep)
