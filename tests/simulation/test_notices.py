"""A notice comes where a number needs one, and nowhere else."""

import warnings

import pytest

import pilotlab


def notices_of(*arguments, drops=2, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        data = pilotlab.simulate(*arguments, drops=drops, **options)
    given = "\n".join(str(warning.message) for warning in caught)
    assert data.attrs.get("notices", "") == given
    return given


def weighted(received, own_pilots, gains, own):
    return received.conj().T @ own_pilots * gains[own]


@pytest.mark.parametrize(
    ("codebook", "scheme", "users", "options", "is_due"),
    [
        ("mub", "rzf", 7, {"gains": "nnls"}, True),
        ("random_unitary", "multicell_mmse", 7, {"gains": "ml"}, True),
        ("gaussian", "nulling_zf", 3, {"network": {"cells": 19}}, True),  # 57 codes, and Q² = 49
        ("mub", "nulling_zf", 7, {"beta": 0.5}, True),
        ("orthogonal", weighted, 3, {"gains": "nnls"}, True),
        ("mub", "rzf", 6, {"gains": "nnls"}, False),
        ("mub", "rzf", 7, {}, False),
        ("mub", "rzf", 7, {"correlation": "known"}, False),
        ("mub", "local_zf", 7, {}, False),
        ("mub", "nulling_zf", 7, {"beta": 0}, False),
        ("mub", "nulling_zf", 7, {"beta": 1}, False),
        ("mub", "nulling_zf", 3, {"known_codes": "all"}, False),
        ("orthogonal", "rzf", 7, {"gains": "nnls"}, False),
    ],
)
def test_gains_that_are_not_identifiable(codebook, scheme, users, options, is_due):
    assert ("Set gains to map" in notices_of(codebook, scheme, users, **options)) == is_due


def test_compare_names_the_curves():
    with pytest.warns(match="“MUB, regularised ZF, NNLS gains” at K = 7: .*not identifiable"):
        pilotlab.compare(
            {"scheme": "rzf", "codebooks": ["mub", "dft"], "gains": "nnls"}, users=[3, 7], drops=2
        )
