"""Channels of plane waves, against the ray tracers' own and against the formulas."""

from dataclasses import replace
from unittest.mock import Mock

import numpy as np
import pandas as pd
import pytest

import literal
import literal_links
import pilotlab
from cases import drawn, links_at, placed
from pilotlab.model.errors import PilotlabError
from pilotlab.model.network import Network
from pilotlab.simulation.covariances import factors
from pilotlab.simulation.deployment.mapped import Mapped
from saved_maps import read
from traces import CHECK, FOLDER, MUNICH, PLAIN, made_up, response

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

MOST_FACTORS = "pilotlab.simulation.channels.model._MOST_FACTORS"
YAW, TILT, _ = np.degrees(CHECK["tx_orientations"].T)


def channels_at_all_points(gain_map, rows, coefficients):
    """(point, station, element), with the phases of the tracer's coefficients (rx, tx, path)."""
    turned = {"array_yaw_deg": tuple(YAW), "array_tilt_deg": tuple(TILT), "antenna_rows": rows}
    network = Network(cells=2, antennas=16, fading="paths", **turned)
    links = links_at(network, gain_map.gains.T, points=np.arange(20), gain_map=gain_map)
    sizes, phases = (values.swapaxes(0, 1) for values in coefficients)
    order = np.argsort(-sizes, kind="stable")
    phases = np.take_along_axis(phases, order, -1)[np.take_along_axis(sizes, order, -1) > 1e-15]
    weights = links.wave_amplitudes * np.exp(1j * phases)
    return links.superposed(weights[:, None])[0].swapaxes(0, 1)


def assert_same_channels(ours, theirs):
    errors, norms = (np.linalg.norm(values, axis=-1) for values in (ours - theirs, theirs))
    assert (errors <= 1e-4 * norms).all() and np.count_nonzero(norms) == 37


@pytest.mark.parametrize(("name", "rows"), [("linear", 1), ("planar", 4)])
@pytest.mark.parametrize("subcarrier", [0, 1])
def test_channels_are_sionnas_own(name, rows, subcarrier):
    delays = 2 * np.pi * CHECK["frequency_offsets"][subcarrier] * CHECK["tau"].astype(float)
    coefficients = np.abs(PLAIN["a"]), np.angle(PLAIN["a"]) - delays
    ours = channels_at_all_points(read(str(FOLDER / "sionna_check.npz")), rows, coefficients)
    assert_same_channels(ours, CHECK[f"cfr_{name}"][:, 0, :, :, 0, subcarrier])


@pytest.mark.parametrize(("name", "rows"), [("linear", 1), ("planar", 4)])
@pytest.mark.parametrize("subcarrier", [0, 1])
def test_channels_are_deepmimos_own(name, rows, subcarrier):
    folder, stored = FOLDER / "deepmimo_munich", np.load(FOLDER / "deepmimo_channels.npz")
    power, phase, delay, theta, phi = (
        np.stack([np.load(f)[key] for f in sorted(folder.glob(f"{key}_t0*"))], 1).astype(float)
        for key in ("power", "phase", "delay", "aod_el", "aod_az")
    )
    offset = (
        stored["selected_subcarriers"][subcarrier] * stored["bandwidth"] / stored["subcarriers"]
    )
    turned = np.radians([YAW, TILT])[..., None]
    bottom_left = response(*np.radians([theta, phi]), 16 // rows, rows, *turned)[rows - 1]
    phases = np.radians(phase) - 2 * np.pi * offset * delay - np.angle(bottom_left)
    sizes = np.nan_to_num(10 ** (power / 20)).astype("f4")
    ours = channels_at_all_points(read(str(folder)), rows, (sizes, phases))
    theirs = stored[name][..., subcarrier].reshape(20, 2, rows, -1)[:, :, ::-1].swapaxes(2, 3)
    assert_same_channels(ours, theirs.reshape(20, 2, 16) * np.sqrt(stored["subcarriers"]))


REFERENCE = pd.read_csv(FOLDER / "munich_rates.csv")
# At K = 7 the fit of the gains is not unique, and multicell MMSE depends on it.
REFERENCE = REFERENCE.query("K == 3 or scheme != 'multicell_mmse' or correlation == 'known'")


def assert_agrees_with_reference(row, drops):
    network = MUNICH | {
        key: getattr(row, key) for key in ("fading", "antenna_rows", "diffuse_share")
    }
    entry = {"scheme": row.scheme, "codebooks": row.codebook, "correlation": row.correlation}
    if (row.scheme, row.correlation) == ("multicell_mmse", "unknown"):
        entry["gains"] = "nnls"
    found = pilotlab.compare(entry, users=row.K, drops=drops, network=network, cores=1).isel(case=0)
    for name in ("mean", "p05"):
        ours = float(found[f"{name}_high"] - found[f"{name}_low"]) / 3.92
        error = np.hypot(ours, getattr(row, f"{name}_se"))
        assert float(found[name]) == pytest.approx(getattr(row, name), abs=3.7 * error)


def rows_of(table):
    return pytest.mark.parametrize("row", list(table.itertuples()), ids=lambda row: str(row.Index))


@pytest.mark.slow
@rows_of(REFERENCE.query("K == 3 and scheme == 'full_pilot_zf'"))
def test_munich_has_the_reference_rates(row):
    assert_agrees_with_reference(row, 1000)


@pytest.mark.slow
@rows_of(REFERENCE.query("K != 3 or scheme != 'full_pilot_zf'"))
def test_munich_has_the_reference_rates_of_every_design(row):
    assert_agrees_with_reference(row, 100 if row.correlation == "known" else 1000)


MODELS = {
    "paths": {"fading": "paths"},
    "planar": {"fading": "paths", "antenna_rows": 3, "array_tilt_deg": (0, 12, -5)},
    "diffuse": {"fading": "paths", "antenna_rows": 2, "diffuse_share": 0.3},
    "all diffuse": {"fading": "paths", "diffuse_share": 1},
    "rician": {"rician_factor_db": 3, "antenna_rows": 2, "array_tilt_deg": 20},
    "local": {"fading": "local_scattering"},
    "rician local": {"fading": "local_scattering", "rician_factor_db": -2},
    "rician small": {"fading": "small_angle_scattering", "rician_factor_db": 6},
}


def fixed_drop(keys, rng, pilots=None, **sizes):
    """Return the links of six users, and their covariances at station 1 by the formulas."""
    trace, yaw = made_up(rng, **sizes), (10, -70, 130)
    network = Network(
        cells=3, antennas=6, pilot_length=3, array_yaw_deg=yaw, uplink_noise=0.01, **keys
    )
    gains, lines, points = (values[0] for values in placed(Mapped(read(trace), network), 2, 1)[:3])
    links = links_at(network, gains, lines, points, read(trace), pilots)
    rows, tilt = keys.get("antenna_rows", 1), np.full(3, keys.get("array_tilt_deg", 0))[1]
    array, R = (6 // rows, rows, *np.radians([yaw[1], tilt])), []
    for n, point in enumerate(links.points.ravel()):
        a, theta, phi = (trace[name][point, 1] for name in ("a", "theta_t", "phi_t"))
        gain, bearing = np.sum(np.abs(a) ** 2), np.angle(lines[1, n])
        if (fading := keys.get("fading", "rayleigh")) == "paths":
            share, waves = keys.get("diffuse_share", 0), (a * response(theta, phi, *array)).T
            scattered = np.eye(6)
        else:
            share = 1 / (1 + 10 ** (keys.get("rician_factor_db", -np.inf) / 10))
            waves = np.sqrt(gain) * response(np.pi / 2, bearing, *array)[None]
            scattered = literal_links.covariance(fading, np.degrees(bearing) - yaw[1], 10, 6)
        R.append((1 - share) * waves.conj().T @ waves + share * gain * scattered)
    return links, np.array(R)


@pytest.mark.slow
@pytest.mark.parametrize("model", MODELS)
def test_both_ways_to_draw_have_the_covariances(model, rng):
    links, R = fixed_drop(MODELS[model], rng)
    for uses_roots in (False, True):
        H = drawn(links, 8000, uses_roots=uses_roots).channels[:, 1]
        errors = np.abs(np.einsum("dna,dnb->nab", H.conj(), H) / 8000 - R).max(axis=(1, 2))
        assert (errors <= 0.045 * R[:, 0, 0].real + 1e-290).all()


def test_a_lone_path_does_not_fade(rng):
    links, R = fixed_drop({"fading": "paths"}, rng, paths=1)
    for H in drawn(links, 3).channels[:, 1]:
        np.testing.assert_allclose(np.linalg.norm(H, axis=-1) ** 2, R.trace(0, 1, 2).real, 1e-6)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("pilots", ["shared", "gaussian"])
@pytest.mark.parametrize("route", ["factors", "more paths than antennas", "matrices"])
def test_known_covariances_give_the_estimates_of_the_kronecker_formula(
    model, pilots, route, rng, monkeypatch
):
    monkeypatch.setattr(MOST_FACTORS, -1 if route == "matrices" else 1000)
    P = np.tile(np.eye(3)[:, :2], 3) + 0j if pilots == "shared" else literal.gaussian(rng, 3, 6)
    links, R = fixed_drop(MODELS[model], rng, P, paths=15 if "more" in route else 4)
    Y = literal.gaussian(rng, 3, 6)
    H, C = literal_links.kronecker_estimates(P, R, 0.01, Y)
    found = replace(links, stations=np.array([1])).prior.estimates(P[None, None], Y[None, None])
    np.testing.assert_allclose(found.channels[0, 0], H, atol=2e-5)
    for counted in (np.ones(6, bool), np.isin(np.arange(6), [2, 3])):
        total = found.residual(counted[None], ~counted[None], slice(None)).matrices(6)[0, 0]
        np.testing.assert_allclose(total, C[counted].sum(0) + R[~counted].sum(0), atol=2e-6)


def rates(network, scheme="full_pilot_zf", drops=20, **options):
    sizes = {"antennas": 12, "pilot_length": 3}
    return pilotlab.simulate("mub", scheme, 2, drops=drops, network=sizes | network, **options).rate


@pytest.mark.parametrize("fading", ["paths", "small_angle_scattering", "rician"])
@pytest.mark.parametrize("correlation", ["unknown", "known", "learned"])
def test_turning_a_scene_with_its_arrays_changes_nothing(fading, correlation, rng):
    trace, turns = made_up(rng, 30), np.array([0.4, -1, 2])
    turned = trace | {"phi_t": trace["phi_t"] + turns[:, None]}
    keys = (
        {"fading": "rayleigh", "rician_factor_db": 5} if fading == "rician" else {"fading": fading}
    )
    options = {"scheme": "multicell_mmse", "correlation": correlation, "drops": 4}
    before = rates(keys | {"gain_map": trace}, **options)
    after = rates(keys | {"gain_map": turned, "array_yaw_deg": np.degrees(turns)}, **options)
    np.testing.assert_allclose(after, before, atol=2e-3)
    assert np.abs(rates(keys | {"gain_map": turned}, **options) - before).max() > 0.1


def test_all_power_diffuse_is_rayleigh_fading_on_the_same_gains(rng):
    trace = made_up(rng, 30)
    gains = {"path": (np.abs(trace["a"]) ** 2).sum(axis=-1), "axes": "point,station"}
    expected = rates({"gain_map": gains}, sampler="antennas")
    for keys in ({"diffuse_share": 1}, {"fading": "rayleigh"}):
        np.testing.assert_allclose(
            rates(keys | {"gain_map": trace}, sampler="antennas"), expected, 1e-5
        )


def test_a_weak_line_of_sight_leaves_rayleigh_fading():
    expected = rates({"cells": 3}, drops=1, sampler="antennas", realisations=3000)
    found = rates({"cells": 3, "rician_factor_db": -60}, drops=1, realisations=3000)
    np.testing.assert_allclose(found, expected, atol=0.06)


@pytest.mark.parametrize(
    ("keys", "reason"),
    [
        ({"gain_map": None, "cells": 3, "fading": "paths"}, "needs paths in the gain_map"),
        ({"gain_map": None, "cells": 3, "diffuse_share": 0.1}, "needs fading = paths"),
        ({"rician_factor_db": 3}, "a fading without lines of sight of its own"),
        ({"antenna_rows": 5}, "does not divide antennas = 12"),
        ({"array_yaw_deg": [0, 10]}, "one for each of the 3 stations"),
        ({"array_tilt_deg": 100}, "from -90 to 90"),
        ({"fading": "local_scattering", "antenna_rows": 2}, "no angles of elevation"),
        ({"fading": "small_angle_scattering", "array_tilt_deg": 5}, "no angles of elevation"),
    ],
)
def test_combinations_without_a_meaning_are_refused(keys, reason, rng):
    with pytest.raises(PilotlabError, match=reason):
        rates({"gain_map": made_up(rng)} | keys)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("scheme", ["multicell_mmse", "single_cell_mmse"])
@pytest.mark.parametrize(
    ("keys", "options"),
    [
        ({}, {}),
        ({"uplink_snr_db": 160, "downlink_snr_db": 170}, {}),
        ({"diffuse_share": 0.2, "coherence_block": 200}, {"link": "uplink", "bound": "estimate"}),
    ],
)
def test_errors_of_low_rank_give_the_rates_of_whole_matrices(scheme, keys, options, monkeypatch):
    call = {"network": MUNICH | {"antennas": 192} | keys, "correlation": "known", **options}
    found, low_rank = [], Mock(wraps=factors.LowRank)
    monkeypatch.setattr(factors, "LowRank", low_rank)
    for most in (0, 10_000):
        monkeypatch.setattr(MOST_FACTORS, most)
        found.append(pilotlab.simulate("mub", scheme, 2, drops=1, realisations=20, **call).rate)
        assert low_rank.called == bool(most)
    np.testing.assert_allclose(*found, rtol=1e-4 if "uplink_snr_db" in keys else 1e-5)
