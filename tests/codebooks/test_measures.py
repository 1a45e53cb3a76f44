import numpy as np
import pytest

import pilotlab
from pilotlab.codebooks import measure


@pytest.mark.parametrize(("cells", "size"), [(7, 7), (3, 4), (9, 8)])
def test_an_mub_has_the_spectrum_of_lemma_1(cells, size):
    found = measure(pilotlab.codebook("mub", cells, size))
    ones = cells * (size - 1)
    np.testing.assert_allclose(found.spectrum, [cells] + [1] * ones + [0] * (cells - 1), atol=1e-12)
    assert (found.c1, found.c2, found.rank, found.identifiable) == (True, True, ones + 1, False)
    assert found.noise_enhancement == pytest.approx(1 / cells + ones)
    assert found.coherence == pytest.approx(found.bound)


def test_reused_pilots_have_a_low_rank_beside_their_low_enhancement():
    found = measure(pilotlab.codebook("orthogonal", 3, 6))
    assert (found.rank, found.c2) == (6, False)
    assert (found.noise_enhancement, found.coherence) == pytest.approx((2, 1))


def test_measures_follow_their_definitions():
    book = pilotlab.codebook("gaussian", 3, 4, 5, seed=3)
    codes = [(j, book[j, :, k]) for j in range(3) for k in range(5)]
    D = np.array([np.kron(p.conj(), p) for _, p in codes]).T
    found = measure(book)
    assert found.noise_enhancement == pytest.approx(np.trace(np.linalg.inv(D.conj().T @ D)).real)
    assert found.coherence == pytest.approx(
        max(abs(np.vdot(p, q)) for i, p in codes for j, q in codes if i != j)
    )
    assert found.papr == pytest.approx(
        max((abs(p) ** 2).max() / (abs(p) ** 2).mean() for _, p in codes)
    )
    assert (found.identifiable, found.c1) == (True, False)


@pytest.mark.parametrize("seed", range(20))
def test_proposition_2_and_theorem_1_hold_for_random_bases(seed):
    cells, size = np.random.default_rng(seed).integers(2, 6, size=2)
    for codes in range(1, size + 1):
        found = measure(pilotlab.codebook("random_unitary", cells, size, codes, seed))
        assert found.coherence >= found.bound
        assert (found.bound == 0) == (cells * codes <= size)
    if cells <= size + 1:
        assert found.noise_enhancement > 1 / cells + cells * (size - 1)


def test_one_cell_has_no_coherence():
    found = measure(np.eye(3)[None] + 0j)
    assert (found.coherence, found.bound, found.papr) == (0, 0, 3)


def test_a_list_a_flat_matrix_and_long_columns_measure_alike():
    book = pilotlab.codebook("mub", 4, 3)
    assert measure(book.tolist()) == measure(np.hstack(book), cells=4) == measure(book)
    with pytest.warns(UserWarning, match="Normalised"):
        assert measure(book * [1, 2, 3]).coherence == pytest.approx(3**-0.5)
    with pytest.warns(UserWarning, match="each of the 12 codes is a cell"):
        assert measure(np.hstack(book)).cells == 12
