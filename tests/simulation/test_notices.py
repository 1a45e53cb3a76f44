"""A notice comes where a number needs one, and nowhere else."""

import warnings
from dataclasses import replace

import numpy as np
import pytest

import pilotlab
from cases import setup_of
from pilotlab.model.network import Network
from pilotlab.simulation import loop, notices
from pilotlab.simulation.measures import bounds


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
    ((*_, (whole,)),) = loop._block_drop_by_drop([setup], 0, range(1))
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
