"""Every fast way against the plain one, in seeded mixtures of the parts of all tables.

The plain way takes one curve, one drop and one fading block at a time. It keeps all of Y, and a
full matrix for each covariance. Ways that draw other random numbers are compared in distribution.
"""

import zlib
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import pytest

import pilotlab
import traces
from cases import parts_of
from given import made_up
from pilotlab.codebooks.families import FAMILIES
from pilotlab.model.options import Choice
from pilotlab.simulation import engine
from pilotlab.simulation.catalogue import CURVE_OPTIONS, NETWORK_OPTIONS
from pilotlab.simulation.channels.blocks import as_they_are
from pilotlab.simulation.channels.model import ChannelModel
from pilotlab.simulation.channels.radio import TIMING_ERROR
from pilotlab.simulation.channels.scattering import by_spectra
from pilotlab.simulation.detection.pools import ACTIVITY, POOL
from pilotlab.simulation.measures.metrics import METRICS
from pilotlab.simulation.precoding.schemes import SCHEMES
from pilotlab.simulation.workload import Pace

pytestmark = [
    pytest.mark.filterwarnings("ignore::UserWarning"),
    pytest.mark.usefixtures("inherited_keys"),
]

TRACE = traces.made_up(np.random.default_rng(1), 30)
TRACE["tau"] = np.random.default_rng(2).uniform(1e-7, 2e-6, TRACE["a"].shape)
MAPS = {"paths": TRACE, "given": {"channels": made_up(30, 3, 10, 20), "array": (1, 10)}}
TURNING = {"pilot_spacing_hz": 6e4, "timing_error_s": 1e-6, "speed_kmh": 50, "data_delay_s": 1e-3}
GRIDS = 6  # mixtures on a grid, beside those of each interpolation
# The parts that a number switches on.
SWITCHES = {
    "a pool": {"pool": 5},
    "array errors": {"phase_error_deg": 10, "amplitude_error_db": 1},
    "turning": TURNING,
    "a line of sight": {"rician_factor_db": 3},
    "shadowing": {"shadowing_db": 4},
    "distortion": {"user_evm": 0.1, "station_evm": 0.1},
    "one bit": {"adc_bits": 1},
    "three bits": {"adc_bits": 3},
}


def tables(options):
    return {name: [*option.table] for name, option in options.items() if isinstance(option, Choice)}


OF_NETWORKS = tables(NETWORK_OPTIONS)
OF_NETWORKS.pop("scenario", None)  # which takes minutes to draw, and then is a map of channels
OF_CURVES = tables(CURVE_OPTIONS) | {"scheme": [*SCHEMES], "codebook": [*FAMILIES]}
EVERY_PART = [(key, name) for key, names in (OF_NETWORKS | OF_CURVES).items() for name in names]
EVERY_PART += [*(("metric", name) for name in METRICS), *(("switch", name) for name in SWITCHES)]
EVERY_PART += [("grid", number) for number in range(GRIDS)]


def mixture(rng, key, name):
    """Return the arguments of a case with this part, among others that are drawn at random."""

    def some(table, share):
        chosen = {
            k: names[rng.integers(len(names))] for k, names in table.items() if rng.random() < share
        }
        return chosen | ({key: name} if key in table else {})

    network = some(OF_NETWORKS, 0.4)
    entry = {"scheme": "multicell_mmse", "codebook": "gaussian"} | some(OF_CURVES, 0.35)
    if key == "weights":  # which too few mixtures would read
        network["service"] = "cell_free"
        entry |= {"processing": "distributed", "link": "uplink", "bound": "hardening"}
    if key == "activity":
        network["pool"] = 5
    for switch, keys in SWITCHES.items():
        network |= keys if switch == name or rng.random() < 0.2 else {}
    network |= {"pilot_length": 6 if entry["codebook"] == "nr_srs" else 4, "coherence_block": 50}
    network |= {"uplink_noise": 1e-3, "downlink_noise": 1e-3}
    if key in ("interpolation", "grid"):
        for of_one_tile in ("coherence_block", "pilot_spacing_hz", "data_delay_s"):
            network.pop(of_one_tile, None)
        network |= {"subcarriers": 24, "symbols": 4, "pilot_symbols": [0, 2], "comb": 2}
        network |= {"speed_kmh": 100, "timing_error_s": 1e-6}
        entry |= {"causal": bool(rng.integers(2))}
    if network.get("fading") in MAPS:
        network |= {"gain_map": MAPS[network["fading"]], "antennas": 10}
    else:
        cells = 4 if network.get("layout") == "square" else 3
        network |= {"cells": cells, "antennas": 10, "side_m": 30}
        if network.get("pathloss") == "three_slope":
            network |= {"uplink_noise": 1e-10, "downlink_noise": 1e-10}
    metrics = [metric for metric in METRICS if metric == name or rng.random() < 0.6]
    metrics = (
        ["detection"] if "pool" in network and network.get("activity") == "independent" else metrics
    )
    blocks = 20 if entry.get("bound", "none") != "none" else 1 + (rng.random() < 0.3)
    users = 5 if network.get("service") == "cell_free" and "pool" not in network else 2
    return entry | {"network": network, "metrics": metrics, "realisations": blocks, "users": users}


def accepted(key, name, is_wanted=lambda parts: True, sampler="antennas"):
    """Return the arguments and the parts of the first valid mixture that reads the part."""
    rng = np.random.default_rng(zlib.crc32(f"{key} {name}".encode()))
    for _ in range(3000):
        call = mixture(rng, key, name) | {"sampler": sampler}
        with suppress(pilotlab.PilotlabError):
            parts = parts_of(**call)
            read = parts.case.options.stored | parts.case.network.stored
            if (key in read or key not in CURVE_OPTIONS | NETWORK_OPTIONS) and is_wanted(parts):
                return call, parts
    raise AssertionError(f"no mixture has {key} = {name}")


@dataclass(frozen=True)
class WholeMatrices(ChannelModel):
    @property
    def is_white(self):
        """A false alarm has no matrix, and no matrix follows codes that `timing` has turned."""
        return super().is_white and bool(self.network[POOL] or self.network[TIMING_ERROR])

    def has_few_factors(self, users):
        return False


def plainly(parts, drops, monkeypatch):
    model = WholeMatrices(**{k: v for k, v in vars(parts.channel_model).items() if k != "draw"})
    plain = replace(
        parts, channel_model=model, basis=as_they_are, observer=replace(parts.observer, model=model)
    )
    monkeypatch.setattr(
        engine, "pace_of", lambda curves: Pace(1, 1, parts.case.network.cells, 1, 0)
    )
    monkeypatch.setattr(engine, "cache", lambda call: call)
    return engine.simulate([plain], drops)[0]


@pytest.mark.parametrize(("key", "name"), EVERY_PART)
def test_batches_sharing_and_smaller_bases_give_the_plain_numbers(key, name, monkeypatch):
    call, parts = accepted(key, name)
    company = [parts]
    for change in ({"scheme": "rzf"}, {"link": "uplink"}, {"gains": "known"}, {"bound": "none"}):
        with suppress(pilotlab.PilotlabError):
            company.insert(0, parts_of(**call | change))
    company = [other for other in company if other.draws == parts.draws]
    fast = engine.simulate(company, range(3))[-1]
    plain = plainly(parts, range(2, 3), monkeypatch)
    assert fast.keys() == plain.keys()
    for variable, values in plain.items():
        assert np.isfinite(values).all() or parts.case.network[ACTIVITY] == "independent"
        # Iterations stop at a tolerance, and so carry rounding further.
        tolerance = 5e-3 if "score" in variable or "max_min" in call.values() else 1e-4
        np.testing.assert_allclose(
            fast[variable][2:], values, tolerance, tolerance / 10, err_msg=variable
        )


def assert_alike(fast, plain, spread):
    """The same users have the same means, within four standard errors that are at most `spread`."""
    for name in fast.keys() & {"rate", "nmse", "missed"}:
        gaps = (1.0 * fast[name] - plain[name]).mean(axis=(1, 2))
        error = gaps.std() / np.sqrt(len(gaps))
        assert abs(gaps.mean()) <= 4 * error, name
        assert name != "rate" or error < spread * plain[name].mean()


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_the_shortcut_has_the_means_of_all_antennas(seed):
    call, parts = accepted("seed", seed, lambda p: p.channel_model.uses_shortcut, "shortcut")
    drops = range(100 if parts.takes_drops_singly else 600)
    (fast,), (plain,) = (
        engine.simulate([p], drops) for p in (parts, parts_of(**call | {"sampler": "antennas"}))
    )
    assert_alike(fast, plain, 0.03)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_scattering_by_spectra_has_the_means_of_that_by_roots(seed):
    def uses_spectra(parts):
        return parts.channel_model.fading.run is by_spectra and not parts.channel_model.uses_roots

    _, parts = accepted("seed", seed, uses_spectra)
    by_roots = replace(
        parts, channel_model=replace(parts.channel_model, uses_roots=True), takes_drops_singly=True
    )
    assert_alike(
        *(engine.simulate([p], range(40 if parts.fits else 200))[0] for p in (parts, by_roots)),
        0.04,
    )


def with_a_mean(bearing, antennas):
    lags = np.arange(antennas) - np.arange(antennas)[:, None]
    return 0.8 * np.exp(1j * bearing * np.arange(antennas)), 0.36 * 0.5 ** abs(lags)


@pytest.mark.parametrize("link", ["uplink", "downlink"])
@pytest.mark.parametrize("service", ["cellular", "cell_free"])
@pytest.mark.parametrize("fading", ["rayleigh", "exponential", with_a_mean])
def test_the_exact_moments_of_maximum_ratio_are_those_of_many_blocks(
    fading, service, link, sample_moments
):
    network = {"cells": 3, "antennas": 4, "pilot_length": 2, "fading": fading, "service": service}
    call = {"correlation": "known", "bound": "hardening", "beam_norm": "mean_energy", "link": link}
    call |= {"network": network, "uplink_power": "fractional", "drops": 1}
    exact, few = (
        pilotlab.simulate("gaussian", "mr", 2, realisations=n, **call) for n in (40_000, 20)
    )
    assert exact.rate.equals(few.rate)
    sample_moments()
    sampled = pilotlab.simulate("gaussian", "mr", 2, realisations=40_000, **call)
    assert 0 < abs(sampled.rate / exact.rate - 1).max() < 0.02
