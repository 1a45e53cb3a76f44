import numpy as np
import pytest

import pilotlab
from pilotlab.codebooks import measure


@pytest.mark.parametrize(("length", "prime"), [(3, 3), (7, 7), (8, 7), (12, 11), (36, 31)])
def test_zadoff_chu_is_the_standards_sequence(length, prime):
    book, n = pilotlab.codebook("zadoff_chu", prime + 1, length), np.arange(length)
    for cell, shift in np.ndindex(prime + 1, length):
        root = cell % (prime - 1) + 1
        base = np.resize(
            [np.exp(-1j * np.pi * root * m * (m + 1) / prime) for m in range(prime)], length
        )
        expected = np.exp(2j * np.pi * shift * n / length) * base / np.sqrt(length)
        np.testing.assert_allclose(book[cell, :, shift], expected, atol=1e-11)
    assert measure(book).c1


def test_at_a_prime_length_its_roots_are_unbiased_and_its_shifts_are_delays():
    book = pilotlab.codebook("zadoff_chu", 6, 7)
    assert measure(book).coherence == pytest.approx(7**-0.5)
    delays = np.array([np.roll(book[2, :, 0], step) for step in range(7)])
    np.testing.assert_allclose(np.abs(delays.conj() @ book[2]).max(axis=1), 1)


def test_dft_is_the_same_in_every_cell():
    expected = np.exp(-2j * np.pi * np.outer(range(5), range(3)) / 5) / np.sqrt(5)
    np.testing.assert_allclose(pilotlab.codebook("dft", 4, 5, 3), [expected] * 4, atol=1e-12)


def test_the_frame_potential_sums_every_pair():
    codes = np.hstack(book := pilotlab.codebook("gaussian", 3, 4, 2))
    assert measure(book).frame_potential == pytest.approx(
        (np.abs(codes.conj().T @ codes) ** 2).sum()
    )
    assert measure(pilotlab.codebook("mub")).frame_potential == pytest.approx(49**2 / 7)
