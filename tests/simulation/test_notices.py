"""A notice comes where a number needs one, and nowhere else."""

import warnings
from dataclasses import replace

import numpy as np
import pytest

import pilotlab
from cases import setup_of
from pilotlab.model.network import Network
from pilotlab.simulation import notices
from pilotlab.simulation.execution import loop
from pilotlab.simulation.measures import bounds
from traces import MUNICH


def notices_of(*arguments, drops=2, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        data = pilotlab.simulate(*arguments, drops=drops, **options)
    given = "\n".join(str(warning.message) for warning in caught)
    assert data.attrs.get("notices", "") == given
    return given


def weighted(own_pilots, gains, own):
    return own_pilots * gains[own]


@pytest.mark.parametrize(
    ("codebook", "scheme", "users", "options", "is_due"),
    [
        ("mub", "rzf", 7, {}, True),
        ("random_unitary", "multicell_mmse", 7, {"gains": "ml"}, True),
        ("gaussian", "nulling_zf", 3, {"network": {"cells": 19}}, True),  # 57 codes, and Q² = 49
        ("mub", "nulling_zf", 7, {"beta": 0.5}, True),
        ("orthogonal", weighted, 3, {}, True),
        ("mub", "rzf", 6, {}, False),
        ("mub", "rzf", 7, {"gains": "map"}, False),
        ("mub", "rzf", 7, {"correlation": "known"}, False),
        ("mub", "local_zf", 7, {}, False),
        ("mub", "nulling_zf", 7, {"beta": 0}, False),
        ("mub", "nulling_zf", 7, {"beta": 1}, False),
        ("mub", "nulling_zf", 3, {"known_codes": "all"}, False),
        ("orthogonal", "rzf", 7, {}, False),
    ],
)
def test_gains_that_are_not_identifiable(codebook, scheme, users, options, is_due):
    assert ("Set gains to map" in notices_of(codebook, scheme, users, **options)) == is_due


@pytest.mark.slow
@pytest.mark.parametrize(
    ("bound", "count", "is_due"),
    [
        ("hardening", 2000, True),
        ("best", 2000, True),
        ("hardening", 30, False),
        ("none", 2000, False),
    ],
)
def test_a_bias_that_can_exceed_the_interval(bound, count, is_due):
    options = {"network": {"cells": 3, "pilot_length": 3}, "realisations": 20, "link": "uplink"}
    given = notices_of("mub", "mr", 3, drops=count, bound=bound, **options)
    assert ("biased upward" in given) == is_due


@pytest.mark.parametrize(
    ("codebook", "scheme"), [("mub", "nulling_zf"), ("orthogonal", "local_zf")]
)
def test_the_stated_bias_covers_the_measured_one(codebook, scheme):
    """The same 2,000 fading blocks, as one drop and as 100 drops of 20."""
    setup = setup_of(
        pilotlab.codebook(codebook), 3, 1, None, scheme, realisations=2000, bound="hardening"
    )
    ((*_, (measured,)),) = loop._set_drop_by_drop([setup], 0, range(1))
    whole = bounds.ReceivedPowers(**measured | {"powers": np.moveaxis(measured["powers"], -1, 0)})
    split = replace(
        whole,
        powers=whole.powers.reshape(3, 100, 20, 7, 3),
        amplitudes=whole.amplitudes.reshape(100, 20, 7, 3, 3),
    )
    many, few = (
        3 / 7 * np.log2(1 + bounds.hardening(o, Network(), None)).mean() for o in (whole, split)
    )
    case = replace(setup.case, realisations=20)
    assert 0.002 < few / many - 1 < 0.009
    assert notices.bias_notices(case, few - many)
    assert not notices.bias_notices(case, 4 * (few - many))


def test_compare_names_the_curves():
    with pytest.warns(match="“MUB, regularised ZF” at K = 7: .*not identifiable"):
        pilotlab.compare({"scheme": "rzf", "codebooks": ["mub", "dft"]}, users=[3, 7], drops=2)


@pytest.mark.slow
def test_max_min_says_where_it_gains_less_than_its_sampling_error():
    """With known covariances in Munich, the weakest user is held by the fading of its own paths."""
    call = {"network": MUNICH, "correlation": "known", "bound": "hardening", "drops": 4}
    with pytest.warns(UserWarning) as given:
        fitted, equal = (
            pilotlab.simulate("mub", "multicell_mmse", downlink_power=policy, **call)
            for policy in ("max_min", "equal")
        )
    assert any("In most of the drops, max_min raises" in str(each.message) for each in given)
    is_worse = fitted.rate.min(["cell", "user"]) < equal.rate.min(["cell", "user"])
    assert is_worse.any() and fitted.capped[is_worse].all()
    assert "sampling error" not in notices_of("orthogonal", "local_zf", downlink_power="max_min")


@pytest.mark.parametrize(
    ("fading", "correlation", "is_due"),
    [
        ("local_scattering", "unknown", True),
        ("local_scattering", "known", False),
        ("rayleigh", "unknown", False),
    ],
)
def test_spectral_needs_known_covariances(fading, correlation, is_due):
    network = {"cells": 3, "antennas": 16, "fading": fading}
    given = notices_of(
        "dft", "mr", 2, network=network, assignment="spectral", correlation=correlation
    )
    assert ("do not know the covariances" in given) == is_due


@pytest.mark.parametrize(("block", "factor"), [(None, "K/Q"), (200, "1 − Q/τ")])
def test_a_sweep_of_the_pilot_length_says_which_factor_its_rates_have(block, factor):
    with warnings.catch_warnings(action="ignore"):
        result = pilotlab.compare(
            {"scheme": "mr", "codebooks": "dft"}, users=[2], drops=5, cores=1,
            sweep={"pilot_length": [3, 5]}, network={"coherence_block": block},
        )  # fmt: skip
    assert ("set network.coherence_block" in result.attrs.get("notices", "")) == (block is None)
    assert all(f"factor {factor})" in a.get_ylabel() for a in pilotlab.plot(result, "sweep").axes)
