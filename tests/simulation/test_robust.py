"""What copes with real radios: estimated timing, blind calibration, and `learned`."""

import numpy as np
import pytest

import pilotlab
from given import UMI
from pilotlab.model.network import Network
from pilotlab.numerics.streams import complex_normal
from pilotlab.simulation.estimation import timing
from pilotlab.simulation.estimation.calibration import autofocus
from pilotlab.simulation.estimation.observation import lone_station
from traces import MUNICH

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

LATE = {"pilot_spacing_hz": 3e4, "timing_error_s": 1e-6}
BASELINE = {"codebook": "dft", "scheme": "local_zf"}
LEARNED = {"codebook": "mub_phase", "scheme": "multicell_mmse", "correlation": "learned"}


def rates(design, network, users, drops, **keys):
    return pilotlab.simulate(**design | keys, users=users, drops=drops, network=network).rate.values


def test_estimated_turns_come_near_their_cramer_rao_bound(rng):
    """For one user of known power, var θ ≥ σ²/(2·‖h‖²·mean(q²))."""
    network = Network(cells=1, antennas=16, uplink_noise=1e-2, **LATE)
    turns, q = rng.uniform(-0.15, 0.15, (400, 1, 1)), np.c_[-3:4]
    codes = np.broadcast_to(np.exp(2j * q**2) / np.sqrt(7), (400, 7, 1))
    channels = np.exp(2j * np.pi * rng.random((400, 1, 16)))
    received = codes * np.exp(1j * q * turns) @ channels + 0.1 * complex_normal(rng, 400, 7, 16)
    errors = timing.estimated(lone_station(network, codes, received)) - turns
    assert np.mean(errors**2) == pytest.approx(1e-2 / (2 * 16 * 4), rel=0.2)


@pytest.mark.usefixtures("inherited_keys")
def test_true_timing_undoes_the_errors_of_a_lone_cell():
    network = {"cells": 1, "antennas": 8, "uplink_noise": 1e-12}
    late = network | LATE
    still, known, ignored = (
        rates(BASELINE, keys, 3, 20, timing=name, sampler="antennas")
        for keys, name in ((network, "estimated"), (late, "known"), (late, "ignored"))
    )
    np.testing.assert_allclose(known, still, rtol=1e-3)
    assert ignored.mean() < 0.7 * still.mean()


@pytest.mark.parametrize("link", ["downlink", "uplink"])
@pytest.mark.parametrize("keys", [{}, {"bound": "hardening"}, {"downlink_power": "max_product"}])
@pytest.mark.usefixtures("inherited_keys")
def test_stations_taken_singly_add_up_to_the_whole(link, keys):
    network = {"cells": 3, "pilot_length": 3, "antennas": 8} | LATE | {"timing_error_s": 1e-15}
    keys = keys | {"link": link, "metrics": ["rate", "nmse", "gain_error"], "gains": "map"}
    whole, singly = (
        pilotlab.simulate("mub", "multicell_mmse", 2, drops=3, network=network, timing=name, **keys)
        for name in ("ignored", "known")
    )
    for name in ("rate", "nmse", "gain_error", "power_share"):
        np.testing.assert_allclose(singly[name], whole[name], rtol=1e-5)


@pytest.mark.parametrize(("design", "users"), [(BASELINE, 7), (LEARNED, 3), (LEARNED, 7)])
def test_estimated_timing_wins_back_most_of_what_the_true_timing_does(design, users):
    ignored, estimated, known = (
        rates(design, UMI | LATE, users, 40, timing=name).mean() for name in timing.TIMINGS
    )
    assert known > 1.2 * ignored
    assert estimated - ignored > 0.7 * (known - ignored)


@pytest.mark.parametrize(("columns", "rows"), [(64, 1), (8, 8)])
def test_autofocus_finds_the_phases_but_for_a_plane_wave(columns, rows, rng):
    across, down = np.indices((columns, rows)).reshape(2, -1)
    slopes = rng.uniform(-3, 3, (2, 20, 9, 1))
    waves = np.exp(1j * (slopes[0] * across + slopes[1] * down))
    errors = np.exp(2j * np.pi * rng.random((20, 1, 64)))
    received = 30 * complex_normal(rng, 20, 7, 9) * 0.6 ** np.arange(9) @ waves * errors
    left = autofocus(received + complex_normal(rng, 20, 7, 64), columns, rows, False) * errors
    peaks = abs(np.fft.fft2(left.reshape(20, columns, rows), (1024, 16 * rows))).max(axis=(1, 2))
    assert np.median(peaks) > 0.98 * 64


def test_an_uncalibrated_array_stays_ahead_of_the_baseline():
    network = MUNICH | {"antennas": 64, "phase_error_deg": "random"}
    baseline, learned = (rates(d, network, 7, 10).mean() for d in (BASELINE, LEARNED))
    assert baseline < learned / 1.6


def test_calibration_finds_no_angles_in_white_fading():
    network = {"antennas": 64, "phase_error_deg": "random"}
    white = rates(LEARNED, network, 3, 20, correlation="unknown")
    assert np.isclose(rates(LEARNED, network, 3, 20), white, rtol=1e-6).mean() > 0.9


def test_curves_with_and_without_learning_keep_their_own_numbers():
    entry = {
        "scheme": "multicell_mmse",
        "codebooks": "mub_phase",
        "timing": ["ignored", "estimated"],
    }
    entry |= {"correlation": ["unknown", "learned"]}
    keys = {"users": 3, "drops": 3, "network": UMI | LATE, "metrics": ["rate", "gain_error"]}
    together = pilotlab.compare(entry, cores=1, **keys)
    for row in (together.isel(case=n) for n in range(4)):
        options = {name: row[name].item() for name in ("timing", "correlation")}
        alone = pilotlab.simulate("mub_phase", "multicell_mmse", **keys, **options)
        assert alone.rate.values.mean() == pytest.approx(row["mean"].item())
        assert alone.gain_error.values.mean() == pytest.approx(row.gain_error_mean_db.item())


@pytest.mark.slow
@pytest.mark.parametrize("users", [3, 7])
def test_nobody_starves_on_the_stored_umi(users):
    baseline, learned = (rates(d, UMI, users, 1000) for d in (BASELINE, LEARNED))
    assert np.percentile(learned, 5) >= max(np.percentile(baseline, 5), 0.08)


@pytest.mark.parametrize("cells", [19, 37])
def test_learning_keeps_its_lead_with_many_codes_for_each_symbol(cells):
    network = {"cells": cells, "pilot_length": 4, "antennas": 64, "fading": "local_scattering"}
    keys = {"network": network | {"angular_spread_deg": 3}, "drops": 3, "link": "uplink"}
    unknown, learned = (
        pilotlab.simulate("random_unitary", "multicell_mmse", 4, correlation=name, **keys).rate
        for name in ("unknown", "learned")
    )
    assert learned.mean() > 1.3 * unknown.mean()
