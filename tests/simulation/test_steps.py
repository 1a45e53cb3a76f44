"""What must hold for every implementation of a step, and for the fast way against the plain one."""

import json
from dataclasses import replace

import numpy as np
import pytest

import pilotlab
from cases import CELLULAR_PARTS, CELLULAR_SCHEMES, prepared_case
from pilotlab.codebooks.families import FAMILIES
from pilotlab.config.keys import NETWORK_OPTIONS
from pilotlab.model.case import Case
from pilotlab.model.knowledge import Knowledge
from pilotlab.model.options import Choice
from pilotlab.simulation.channels.fading import FADING_MODELS, draw_channels, has_covariances
from pilotlab.simulation.channels.real_basis import matrices_to_antennas
from pilotlab.simulation.estimation.estimators import ESTIMATORS
from pilotlab.simulation.execution.batches import drop_set_of, fading_blocks
from pilotlab.simulation.measures import metrics
from pilotlab.simulation.steps import Steps, draw_drops, simulate_drop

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


def simulated(part, scale=1, **keys):
    """With every gain and every noise `scale` times as large."""
    network = NETWORK | part.get("network", {}) | {"pathloss_intercept_db": -10 * np.log10(scale)}
    network |= {"uplink_noise": 1e-3 * scale, "downlink_noise": 1e-4 * scale}
    scheme = "nulling_zf" if "group_a" in part else "multicell_mmse"
    codebook = "mub" if part == {"assignment": "local"} else "gaussian"
    given = {"codebook": codebook, "scheme": scheme, "users": 2, "drops": 3} | part | keys
    return pilotlab.simulate(**given | {"network": network}, metrics=[*METRICS])


def prepared_from(data):
    case = Case.from_settings(json.loads(data.attrs["settings"]))
    return prepared_case(case)


def plain_steps(prepared):
    drop_set = drop_set_of(prepared.case, 0)
    return Steps(prepared, next(draw_drops(prepared, drop_set)), drop_set.stream("fading"))


@pytest.mark.parametrize("part", EVERY_PART, ids=str)
def test_a_drop_depends_on_no_unit_and_on_no_other_drop(part):
    first, scaled = simulated(part), simulated(part, scale=1e-10, drops=2)
    for name in METRICS:
        assert np.isfinite(first[name]).all()
        assert first[name].dims == ("drop", "cell", "user")
        np.testing.assert_allclose(scaled[name], first[name][:2], rtol=1e-4, atol=1e-6)
    assert first.rate.max() > 0 <= first.rate.min()


# Those of one fading block, with no plan or fitted powers: the steps are all that they need.
_BEYOND_THE_STEPS = (
    "hardening",
    "estimate",
    "best",
    "max_min",
    "max_product",
    "local",
    "mean_energy",
)
IN_ONE_BLOCK = [part for part in CELLULAR_PARTS if not {*part.values()} & {*_BEYOND_THE_STEPS}]


@pytest.mark.parametrize("part", IN_ONE_BLOCK + [{"network": k} for k in OF_NETWORKS], ids=str)
def test_the_fast_way_gives_the_numbers_of_the_plain_way(part):
    """The loop batches the drops, reduces Y to L, and shares what it can."""
    fast = simulated(part, sampler="antennas")
    prepared = prepared_from(fast)
    steps = plain_steps(prepared)
    measured = simulate_drop(steps, [metric.run for metric in prepared.metrics])
    for name, metric in METRICS.items():
        first = {k: v[:3, None] for k, v in measured.items()}
        plain = metric.finish(first, prepared.case, steps.drop)
        np.testing.assert_allclose(fast[name], plain[name], rtol=1e-6, atol=1e-9)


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


@pytest.mark.parametrize("part", IN_ONE_BLOCK, ids=str)
def test_a_station_is_told_only_what_its_parts_declare(part):
    prepared = prepared_from(simulated(part, drops=1))
    steps = plain_steps(prepared)
    steps.train(steps.drop, channels := steps.fade(steps.drop))
    seen = steps.observe()
    told = {
        "gains": {"known": {"gains", "uplink_powers"}},
        "correlation": {"known": {"gains", "uplink_powers", "covariances"}},
        "estimator": {
            "element_wise": {"gains", "uplink_powers", "covariances"},
            "perfect": {"gains", "uplink_powers", "covariances", "channels"},
        },
    }
    ((key, name),) = part.items()
    assert seen.told.keys() == told.get(key, {}).get(name, set())
    arrays = [value for value in vars(seen).values() if isinstance(value, np.ndarray)]
    truths = channels.training, steps.drop.links.gains
    assert not any(np.shares_memory(array, truth) for array in arrays for truth in truths)


def test_a_part_that_reaches_for_an_undeclared_truth_fails(monkeypatch):
    cheat = replace(ESTIMATORS["perfect"], knows=Knowledge.ALL_COVARIANCES)
    monkeypatch.setitem(ESTIMATORS, "perfect", cheat)
    with pytest.raises(TypeError, match="true channels, so it must declare"):
        simulated({"estimator": "perfect"})


@pytest.mark.parametrize("fading", [name for name in FADING_MODELS if name not in NEEDS_A_MAP])
def test_fading_has_the_gain_as_its_power_and_the_covariances_that_it_states(fading):
    part = {"network": {"fading": fading, "rician_factor_db": -3}}
    prepared, blocks = prepared_from(simulated(part, drops=1)), 4000
    network, drop = prepared.case.network, plain_steps(prepared).drop
    drawn = draw_channels(np.random.default_rng(0), network, drop.repeated(0, blocks).links)[:, 0]
    gains = drop.links.gains[0, 0, :, None, None]
    sample = np.einsum("bnm,bnl->nml", drawn.conj(), drawn) / blocks / gains
    np.testing.assert_allclose(sample.diagonal(0, 1, 2), 1, atol=0.07)
    assert has_covariances(network)
    station = next(fading_blocks(prepared, drop.repeated(0, 1), 0))[1].correlated
    stated = matrices_to_antennas(station.covariances.matrices()) / gains
    assert abs(sample - stated).max() < 0.07
