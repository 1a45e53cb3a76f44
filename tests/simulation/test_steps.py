"""What must hold for every implementation of a step."""

from dataclasses import replace

import numpy as np
import pytest

import pilotlab
from cases import CELLULAR_PARTS, CELLULAR_SCHEMES, blocks_of, parts_of
from pilotlab.codebooks.families import FAMILIES
from pilotlab.model.knowledge import Knowledge
from pilotlab.model.options import Choice
from pilotlab.simulation.catalogue import NETWORK_OPTIONS
from pilotlab.simulation.channels.fading import FADING_MODELS
from pilotlab.simulation.engine import first_outcome
from pilotlab.simulation.estimation.estimators import ESTIMATORS
from pilotlab.simulation.measures import metrics

pytestmark = [
    pytest.mark.filterwarnings("ignore::UserWarning"),
    pytest.mark.usefixtures("inherited_keys"),
]

NETWORK = {"cells": 4, "pilot_length": 4, "antennas": 8, "coherence_block": 40}


def implementations(options, but=()):
    choices = (option for option in options.values() if isinstance(option, Choice))
    return [{c.name: name} for c in choices for name in c.table if name not in but]


NEEDS_A_MAP = ("paths", "given")  # test_paths.py and test_given.py cover these
METRICS = {name: metric for name, metric in metrics.METRICS.items() if name != "detection"}
OF_NETWORKS = implementations(
    NETWORK_OPTIONS, but=(*NEEDS_A_MAP, "random", "three_slope")
)  # these are cell-free
EVERY_PART = CELLULAR_PARTS + [{"network": keys} for keys in OF_NETWORKS]
EVERY_PART += [{"codebook": name} for name in FAMILIES if name not in ("mub_real", "nr_srs")]
EVERY_PART += [{"codebook": "nr_srs", "network": {"pilot_length": 6}}]


def arguments(part, scale=1):
    """With every gain and every noise `scale` times as large."""
    network = NETWORK | part.get("network", {}) | {"pathloss_intercept_db": -10 * np.log10(scale)}
    network |= {"uplink_noise": 1e-3 * scale, "downlink_noise": 1e-4 * scale}
    scheme = "nulling_zf" if "group_a" in part else "multicell_mmse"
    codebook = "mub" if part == {"assignment": "local"} else "gaussian"
    return {"codebook": codebook, "scheme": scheme, "users": 2} | part | {"network": network}


def simulated(part, scale=1, drops=3):
    return pilotlab.simulate(**arguments(part, scale), drops=drops, metrics=[*METRICS])


@pytest.mark.parametrize("part", EVERY_PART, ids=str)
def test_a_drop_depends_on_no_unit_and_on_no_other_drop(part):
    first, scaled = simulated(part), simulated(part, scale=1e-10, drops=2)
    for name in METRICS:
        assert np.isfinite(first[name]).all()
        assert first[name].dims == ("drop", "cell", "user")
        np.testing.assert_allclose(scaled[name], first[name][:2], rtol=1e-4, atol=1e-6)
    assert first.rate.max() > 0 <= first.rate.min()


def test_curves_that_share_their_work_have_the_numbers_that_each_has_alone():
    schemes = [name for name, scheme in CELLULAR_SCHEMES.items() if scheme.estimator]
    options = {"codebooks": "gaussian", "estimator": [*ESTIMATORS], "gains": ["nnls", "known"]}
    keys = {
        "users": 2,
        "drops": 3,
        "network": NETWORK,
        "metrics": [*METRICS],
        "sampler": "antennas",
    }
    shared = pilotlab.compare([options | {"scheme": name} for name in schemes], cores=1, **keys)
    for row in (shared.isel(case=n) for n in range(shared.sizes["case"])):
        named = {key: row[key].item() or "nnls" for key in ("scheme", "estimator", "gains")}
        alone = pilotlab.simulate("gaussian", **named, **keys)
        assert alone.rate.values.mean() == pytest.approx(row["mean"].item())
        assert alone.nmse.values.mean() == pytest.approx(10 ** (row.nmse_db.item() / 10))
        assert alone.gain_error.values.mean() == pytest.approx(
            row.gain_error_mean_db.item(), abs=1e-9
        )


@pytest.mark.parametrize("part", CELLULAR_PARTS, ids=str)
def test_a_station_is_told_only_what_its_parts_declare(part):
    outcome = first_outcome(parts_of(**arguments(part)), range(1))
    seen, gains = outcome.estimate.observation, {"timing_errors", "gains", "uplink_powers"}
    covariances = {*gains, "diagonals", "covariances", "means", "links"}
    told = {
        ("gains", "known"): gains,
        ("correlation", "known"): covariances,
        ("estimator", "element_wise"): covariances,
        ("estimator", "perfect"): {*covariances, "channels"},
    }
    assert seen.told.keys() == told.get(next(iter(part.items())), set())
    arrays = [value for value in vars(seen).values() if isinstance(value, np.ndarray)]
    truths = outcome.blocks.channels, outcome.blocks.links.gains
    assert not any(np.shares_memory(array, truth) for array in arrays for truth in truths)


def test_a_part_that_reaches_for_an_undeclared_truth_fails(monkeypatch):
    cheat = replace(ESTIMATORS["perfect"], knows=Knowledge.ALL_COVARIANCES)
    monkeypatch.setitem(ESTIMATORS, "perfect", cheat)
    with pytest.raises(TypeError, match="true channels, so it must declare"):
        simulated({"estimator": "perfect"})


@pytest.mark.parametrize("fading", [name for name in FADING_MODELS if name not in NEEDS_A_MAP])
def test_fading_has_the_gain_as_its_power_and_the_covariances_that_it_states(fading):
    parts = parts_of(**arguments({"network": {"fading": fading, "rician_factor_db": -3}}))
    blocks = blocks_of(parts, blocks=4000)
    drawn, gains = blocks.channels[:, 0], blocks.links.gains[0, 0, :, None, None]
    sample = np.einsum("bnm,bnl->nml", drawn.conj(), drawn) / 4000 / gains
    np.testing.assert_allclose(sample.diagonal(0, 1, 2), 1, atol=0.07)
    assert abs(sample - blocks.links.covariances.at_antennas()[0] / gains).max() < 0.07
