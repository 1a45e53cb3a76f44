import numpy as np
import pytest

import pilotlab
from pilotlab.codebooks import from_phase_only, measure, to_phase_only
from pilotlab.codebooks.hadamard import hadamard

PRIME_POWERS = [
    p**n
    for p in range(2, 129)
    if all(p % d for d in range(2, p))
    for n in range(1, 8)
    if p**n <= 128
]


def assert_unbiased(book, rows=None):
    cells, size, _ = book.shape
    for i in rows or range(cells):
        products = book[i].conj().T @ book[i:]
        assert np.abs(products[0] - np.eye(size)).max() < 1e-12
        assert np.abs(np.abs(products[1:]) - size**-0.5).max(initial=0) < 1e-12


def most_bases(size):
    return 1 + min(q for q in PRIME_POWERS if size % q == 0 and np.gcd(q, size // q) == 1)


@pytest.mark.parametrize("size", range(2, 65))
def test_every_size_has_its_bases(size):
    count = most_bases(size)
    assert_unbiased(pilotlab.codebook("mub", count, size))
    flat = pilotlab.codebook("mub_phase", count - 1, size)
    assert_unbiased(flat)
    np.testing.assert_allclose(np.abs(flat), size**-0.5, atol=1e-14)
    with pytest.raises(pilotlab.PilotlabError):
        pilotlab.codebook("mub", count + 1, size)


@pytest.mark.parametrize("size", [81, 121, 125, 127, 128])
def test_large_prime_powers_have_a_full_set(size):
    assert_unbiased(pilotlab.codebook("mub", size + 1, size), rows=[0, 1, size // 2])


@pytest.mark.parametrize(
    ("size", "count"),
    [(2, 2), (4, 3), (8, 2), (12, 2), (16, 9), (28, 2), (36, 2), (52, 2), (64, 33)],
)
def test_real_bases(size, count):
    book = pilotlab.codebook("mub_real", count, size)
    assert_unbiased(book)
    assert not book.imag.any()


def test_hadamard_matrices_exist_where_the_docs_say():
    built = {order: hadamard(order) for order in range(4, 129, 4)}
    assert [order for order, matrix in built.items() if matrix is None] == [92, 116]
    for order, matrix in built.items():
        assert matrix is None or np.array_equal(matrix @ matrix.T, order * np.eye(order))


def test_the_example_of_section_iv_d(rng):
    paper = np.array([[[1, 1], [1, -1]], [[1, 1], [1j, -1j]]]) / np.sqrt(2)
    np.testing.assert_allclose(pilotlab.codebook("mub_phase", 2, 2), paper, atol=1e-15)
    found = measure(paper)
    assert (found.c1, found.c2, found.rank) == (True, True, 3)
    unitary = np.linalg.qr(rng.normal(size=(2, 2)) + 1j * rng.normal(size=(2, 2)))[0]
    three = from_phase_only(paper, unitary)
    assert_unbiased(three)
    np.testing.assert_allclose(three, [unitary, unitary @ paper[0], unitary @ paper[1]])
    np.testing.assert_allclose(to_phase_only(three), paper, atol=1e-15)


def test_any_set_converts_to_constant_modulus():
    flat = to_phase_only(pilotlab.codebook("mub", 6, 9, seed=4))
    assert_unbiased(flat)
    np.testing.assert_allclose(np.abs(flat), np.full((5, 9, 9), 1 / 3))


@pytest.mark.parametrize(
    ("request_", "message"),
    [
        (
            ("mub", 9, 7),
            r"proved impossible \(J ≤ Q \+ 1, Corollary 2\).*cells ≤ 8, pilot_length 8.*designed",
        ),
        (("mub", 4, 6), "no construction known.*cells ≤ 3, pilot_length 7"),
        (("mub_phase", 8, 7), "proved impossible.*Corollaries 2 and 4.*designed_phase"),
        (("mub_real", 10, 16), "proved impossible.*Corollary 3"),
        (("mub_real", 2, 7), "proved impossible.*Hadamard"),
        (("mub_real", 3, 8), "proved impossible.*square"),
        (("mub_real", 3, 36), "no construction known"),
        (("mub_real", 2, 92), "no construction known"),
        (("designed", 3, 4, 5), "proved impossible.*grassmannian"),
        (("designed", 100, 20, 20), "at most 1024"),
        (("mubb", 3, 3), "Did you mean mub"),
        (("mub", 0, 3), "cells = 0"),
    ],
)
def test_a_refusal_says_which_kind_it_is(request_, message):
    with pytest.raises(pilotlab.PilotlabError, match=message):
        pilotlab.codebook(*request_)
