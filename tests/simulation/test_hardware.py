"""Distortion and converters, against published tables and against symbols that are really sent."""

import json
from pathlib import Path

import numpy as np
import pytest

import literal_hardware as literal
import pilotlab
from cases import parts_of
from pilotlab.simulation.engine import before_fitting, first_outcome, simulate_blocks
from pilotlab.simulation.hardware.converter import converter_of

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

EVM = {"user_evm": 0.15, "station_evm": 0.25}
HARDWARE = [EVM, {"adc_bits": 1}, EVM | {"adc_bits": 1}, {"adc_bits": 3}]
SMALL = {"cells": 3, "antennas": 10, "pilot_length": 4, "coherence_block": 40, "uplink_noise": 1e-3}
ALONE = {"cells": 1, "pathloss_exponent": 0, "pilot_energy_grows": True}


@pytest.mark.parametrize("bits", literal.STEPS)
def test_the_step_is_that_of_maxs_table(bits):
    assert converter_of(bits).step == pytest.approx(literal.STEPS[bits], rel=3e-4)


@pytest.mark.parametrize("bits", [1, 2, 4, 6])
def test_a_converter_has_the_gain_and_the_distortion_that_it_states(bits, rng):
    converter, covariance = converter_of(bits), np.array([[1, 0.6 + 0.77j], [0.6 - 0.77j, 1]])
    for scale in (1, 0.3):
        signal = literal.normal(rng, 200_000, 2) @ np.linalg.cholesky(scale * covariance).conj().T
        gains, stated = converter.linearised(scale * covariance)
        distortion = converter.convert(signal, np.ones(2)) - gains * signal
        size = stated[0, 0].real
        assert abs(signal.conj().T @ distortion / len(signal)).max() < 0.01 * np.sqrt(size)
        if scale == 1 or bits == 1:
            measured = distortion.conj().T @ distortion / len(signal)
            np.testing.assert_allclose(measured, stated, atol=(0.1 if bits == 6 else 0.02) * size)


@pytest.mark.parametrize(
    ("symbols", "snr_db", "nmse"),
    [
        (32, -10, 0.36213),
        (32, 0, 0.14789),
        (32, 40, 0.15085),
        (128, 0, 0.08937),
        (128, 20, 0.14360),
    ],
)
def test_one_bit_has_the_errors_of_atzeni_and_tolli(symbols, snr_db, nmse):
    network = ALONE | {"pilot_length": symbols, "uplink_snr_db": snr_db, "adc_bits": 1}
    call = {"users": 4, "network": network, "metrics": "nmse", "assignment": "in_order"}
    data = pilotlab.simulate("dft", gains="known", drops=100, **call)
    assert data.nmse.mean() == pytest.approx(nmse, rel=0.02)
    estimate = first_outcome(parts_of("dft", "none", gains="known", **call), range(1)).estimate
    everyone = np.ones((1, 4), bool)
    stated = estimate.of_all.residual(everyone, ~everyone, slice(None)).variances
    assert stated.item() / 4 == pytest.approx(nmse, abs=1e-5)


def test_one_bit_suffers_on_the_identity():
    network = ALONE | {"pilot_length": 32, "uplink_snr_db": 10, "adc_bits": 1}
    data = pilotlab.simulate(
        np.eye(32)[None, :, :4], users=4, network=network, metrics="nmse", gains="known", drops=100
    )
    assert data.nmse.mean() == pytest.approx(0.365, rel=0.02)


@pytest.mark.parametrize(("snr", "kappa"), [(0, 3), (4, 2), (8, 1), (8, 3)])
def test_distortion_has_the_errors_of_bjornson_and_others(snr, kappa):
    table = json.loads(
        (Path(__file__).parents[1] / "data/studies/hardware_impairments.json").read_text()
    )
    network = ALONE | {"pilot_length": 1, "antennas": 50, "uplink_snr_db": table["SNRdB"][snr]}
    network |= dict.fromkeys(EVM, table["kappaValues"][kappa] ** 0.5)
    network |= {"fading": "exponential", "correlation_factor": 0.7}
    for hardware, name in (("modelled", "LMMSE"), ("ignored", "impairment_ignore")):
        data = pilotlab.simulate(
            "dft", users=1, network=network, metrics="nmse", correlation="known", hardware=hardware,
            drops=1, realisations=10_000,
        )  # fmt: skip
        assert data.nmse.item() == pytest.approx(
            table[f"normalizedMSE_{name}"][snr][kappa], rel=0.02
        )


def many_blocks(parts, count):
    drop = parts.drop_source(1, range(1))
    links = parts.channel_model.links(drop, range(parts.case.network.cells))
    return simulate_blocks(
        parts, links, drop.streams.in_blocks(range(count)), before_fitting(parts, drop)
    )


@pytest.mark.parametrize("hardware", HARDWARE, ids=str)
@pytest.mark.parametrize("codebook", ["dft", "gaussian"])
@pytest.mark.parametrize(
    "fading",
    [{"antennas": 3}, {"antennas": 3, "fading": "exponential", "amplitude_error_db": 2}],
    ids=str,
)
def test_mmse_is_the_best_linear_estimate_from_what_the_hardware_gives(hardware, codebook, fading):
    """A regression of the channels on Y, over many blocks, can do no better."""
    call = {"network": SMALL | hardware | fading, "metrics": "nmse", "uplink_power": "fractional"}
    outcome = many_blocks(parts_of(codebook, "none", 2, correlation="known", **call), 20_000)
    signal = outcome.blocks.signal[:, 0].reshape(20_000, -1)
    heard = outcome.blocks.channels[:, 0] * np.sqrt(outcome.control.drop.powers)[..., None]
    least = np.linalg.lstsq(signal, heard.reshape(20_000, -1))[1].reshape(6, 3).sum(axis=1) / 20_000
    channels, residual = outcome.estimate.of_all
    errors = (abs(channels[:, 0] - heard) ** 2).sum(axis=-1).mean(axis=0)
    np.testing.assert_allclose(errors, least, rtol=0.01)
    stated = [
        residual(one[None], np.zeros((1, 6), bool), [0]).matrices(3)[0, 0] for one in np.eye(6) > 0
    ]
    np.testing.assert_allclose(np.trace(stated, 0, 1, 2).real, errors, rtol=0.03)


@pytest.mark.parametrize("hardware", HARDWARE, ids=str)
def test_the_training_signal_has_the_moments_of_the_literal_one(hardware, rng):
    call = {"network": SMALL | hardware | {"antennas": 2}, "uplink_power": "fractional"}
    outcome = many_blocks(parts_of("gaussian", "mr", 2, **call), 4000)
    drop = outcome.control.drop
    sent, powers = drop.pilots[0], drop.powers[0] / 4
    theirs = [
        literal.at_the_antennas(rng, sent, powers, H, drop.gains[0], 1e-3, hardware)
        for H in outcome.blocks.channels
    ]
    theirs = np.swapaxes(theirs, 1, 2) / (1 - literal.ERRORS[hardware.get("adc_bits")])
    clean = drop.pilots[:, None] @ outcome.blocks.channels
    ours, theirs = (
        (abs(y - clean) ** 2).mean(axis=(0, 2, 3)) for y in (outcome.blocks.signal, theirs)
    )
    np.testing.assert_allclose(ours, theirs, rtol=0.04)


def sent_through(rng, parts, outcome, block, symbols, hardware):
    drop, network = outcome.control.drop, parts.case.network
    channels, beams = (v[block] for v in outcome.blocks.at_antennas(outcome.beams.vectors))
    if not network.is_cell_free:
        beams = (beams[:, :, None] * np.eye(3)[:, None, :, None]).reshape(3, 10, -1)
    if outcome.control.link.is_uplink:
        return literal.uplink(
            rng, channels, beams, drop.gains[0], drop.powers[0], 1e-3, hardware, symbols
        )
    return literal.downlink(rng, channels, beams, network.downlink_noise, hardware, symbols)


@pytest.mark.slow
@pytest.mark.parametrize("hardware", HARDWARE, ids=str)
@pytest.mark.parametrize(
    ("service", "link"), [("cellular", "uplink"), ("cellular", "downlink"), ("cell_free", "uplink")]
)
def test_a_blocks_sinr_is_that_of_symbols_that_are_sent(hardware, service, link, rng):
    call = {"network": SMALL | hardware | {"service": service}, "link": link}
    call |= {"uplink_power": "fractional"} | ({"clusters": "all"} if service == "cell_free" else {})
    parts = parts_of("gaussian", "multicell_mmse", 3, **call)
    sent, got = sent_through(rng, parts, first_outcome(parts, range(1)), 0, 100_000, hardware)
    ours = pilotlab.simulate("gaussian", "multicell_mmse", 3, drops=1, **call).sinr.values.ravel()
    # With three bits the distortion is taken as diagonal.
    tolerance = 0.1 if hardware.get("adc_bits") == 3 else 0.025
    np.testing.assert_allclose(
        np.log1p(ours), np.log1p(literal.measured_sinr(sent, got)), atol=tolerance
    )


@pytest.mark.parametrize("link", ["uplink", "downlink"])
def test_the_hardening_bound_is_the_sinr_of_symbols_over_all_blocks(link, rng):
    hardware = EVM | {"adc_bits": 1}
    call = {"network": SMALL | hardware, "link": link, "bound": "hardening", "realisations": 400}
    parts = parts_of("mub", "mr", 2, **call)
    outcome = many_blocks(parts, 400)
    blocks = [sent_through(rng, parts, outcome, block, 300, hardware) for block in range(400)]
    theirs = literal.measured_sinr(*map(np.concatenate, zip(*blocks, strict=True)))
    ours = pilotlab.simulate("mub", "mr", 2, drops=1, **call).sinr.values.ravel()
    np.testing.assert_allclose(np.log1p(ours), np.log1p(theirs), atol=0.02)


def rates(hardware, **call):
    call = {"link": "uplink", "correlation": "known", "drops": 3, "realisations": 1000} | call
    return pilotlab.simulate(
        "mub", "multicell_mmse", 2, network=SMALL | hardware, **call
    ).rate.values


@pytest.mark.parametrize("link", ["uplink", "downlink"])
def test_the_estimate_bound_stays_a_bound_and_tends_to_that_of_ideal_hardware(link):
    ideal = rates({}, bound="estimate", link=link, sampler="antennas")
    nearly = rates({"user_evm": 1e-4}, bound="estimate", link=link)
    np.testing.assert_allclose(nearly, ideal, atol=0.06)
    for hardware in HARDWARE[:2]:
        bound = rates(hardware, bound="estimate", link=link)
        assert (bound < rates(hardware, link=link)).all()
        assert 0.3 * ideal.mean() < bound.mean() < 0.9 * ideal.mean()


@pytest.mark.parametrize("link", ["uplink", "downlink"])
def test_max_min_equalises_the_rates_with_their_distortion(link):
    policy = {f"{link}_power": "max_min", "link": link, "bound": "hardening"}
    found = rates(EVM, **policy).reshape(3, -1)
    assert (found.min(axis=1) > rates(EVM, link=link, bound="hardening").min(axis=(1, 2))).all()
    assert np.median(found.min(axis=1) / found.max(axis=1)) > 0.8


@pytest.mark.parametrize(
    "keys", [{"gains": "map"}, {"gains": "nnls"}, {"correlation": "learned"}], ids=str
)
def test_a_station_that_fits_its_gains_does_better_for_modelling_its_converters(keys):
    network = {"adc_bits": 1, "antennas": 64, "pilot_length": 13, "uplink_snr_db": 50}
    modelled, ignored = (
        pilotlab.simulate(
            "mub", users=2, metrics="nmse", network=network, drops=10, hardware=h, **keys
        )
        for h in ("modelled", "ignored")
    )
    assert modelled.nmse.mean() < 0.9 * ignored.nmse.mean()


def test_hardware_is_an_idle_key_without_any():
    with pytest.raises(pilotlab.PilotlabError, match=r"hardware can have no effect.*adc_bits"):
        pilotlab.simulate("mub", "rzf", hardware="ignored")
