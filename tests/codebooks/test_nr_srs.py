"""The sequences of 3GPP TS 38.211, 5.2.2."""

import math

import numpy as np
import pytest

import pilotlab
from pilotlab.codebooks import measure

# The first and the last row of each table, as NVIDIA's Aerial has them.
PHASES = {
    6: ("-3 -1 3 3 -1 -3", "1 1 -3 1 -1 -1"),
    12: ("-3 1 -3 -3 -3 3 -3 -1 1 1 1 -3", "-3 3 -3 3 -3 -3 3 -1 -1 1 3 -3"),
    18: (
        "-1 3 -1 -3 3 1 -3 -1 3 -3 -1 -1 1 1 1 -1 -1 -1",
        "-3 3 1 -1 -1 -1 -1 1 -1 3 3 -3 -1 1 3 -1 3 -1",
    ),
    24: (
        "-1 -3 3 -1 3 1 3 -1 1 -3 -1 -3 -1 1 3 -3 -1 -3 3 3 3 -3 -3 -3",
        "3 -3 -1 1 3 -1 -1 -3 -1 3 -1 -3 -1 -3 3 -1 3 1 1 -3 3 -3 -3 -3",
    ),
}


def bases(length):
    return np.sqrt(length) * pilotlab.codebook("nr_srs", 30, length, 1)[..., 0]


@pytest.mark.parametrize("length", PHASES)
def test_short_sequences_are_those_of_the_tables(length):
    phases = np.array([row.split() for row in PHASES[length]], dtype=int)
    np.testing.assert_allclose(bases(length)[[0, 29]], np.exp(1j * np.pi / 4 * phases))
    # They were chosen for a low peak in time, which nearly any wrong entry would raise.
    peaks = (abs(np.fft.fft(bases(length), 512)) ** 2).max(axis=1) / length
    assert 10 * np.log10(peaks.max()) < (3.8 if length == 6 else 2.9)


@pytest.mark.parametrize(("length", "prime"), [(30, 31), (36, 31), (48, 47), (96, 89), (816, 811)])
def test_long_sequences_follow_the_standards_formulas(length, prime):
    n, m = np.arange(length), np.arange(length) % prime
    for u, found in enumerate(bases(length)):
        q = math.floor(prime * (u + 1) / 31 + 0.5)
        exponent = (u + 1) * (n + 1) * (n + 2) if length == 30 else q * m * (m + 1)
        np.testing.assert_allclose(found, np.exp(-1j * np.pi * exponent / prime), atol=1e-8)


@pytest.mark.parametrize(
    ("length", "shifts"),
    [(12, np.r_[0, 3, 6, 9] / 12), (48, np.r_[0, 2, 4, 7, 9] / 12), (18, np.r_[0, 1, 3, 4] / 6)],
)
def test_users_have_distant_cyclic_shifts_and_cells_have_groups(length, shifts):
    book = pilotlab.codebook("nr_srs", 31, length, len(shifts))
    turned = np.exp(2j * np.pi * np.outer(np.arange(length), shifts))
    np.testing.assert_allclose(book, book[..., :1] * turned, atol=1e-12)
    np.testing.assert_array_equal(book[30], book[0])
    assert measure(book).c1
    assert measure(pilotlab.codebook("nr_srs", 3, length, length)).c1


def test_another_length_is_refused():
    with pytest.raises(pilotlab.PilotlabError, match="Set pilot_length to 6 or 12"):
        pilotlab.codebook("nr_srs")
