"""The family `equiangular`: every design from its Gram matrix, and every bound against them."""

import re
import sys
from itertools import product

import numpy as np
import pytest

import pilotlab
from harness import copy_checkout, run
from pilotlab.analysis.atlas import open_problem_sizes
from pilotlab.codebooks.equiangular.catalogue import catalogue, is_optimal
from pilotlab.codebooks.equiangular.constructions import optimal, with_most_cells
from pilotlab.codebooks.equiangular.impossibility import most_cells, why_impossible
from pilotlab.model.locations import ROOT

# As (J, Q, K): those that `designed` reaches with some seed.
SEARCHED = [
    (3, 3, 2), (3, 4, 2), (4, 4, 2), (5, 4, 2), (6, 4, 2), (5, 5, 2), (5, 6, 2), (6, 6, 2),
    (7, 6, 2), (3, 6, 3), (4, 6, 3), (3, 6, 4), (7, 7, 2), (7, 7, 3), (7, 7, 4),
]  # fmt: skip
# As (v, k): the difference sets of the classical families with k ≤ 21 and k < v/2.
DIFFERENCE_SETS = [
    (7, 3), (13, 4), (11, 5), (21, 5), (16, 6), (31, 6), (15, 7), (57, 8), (19, 9), (37, 9),
    (73, 9), (91, 10), (23, 11), (45, 12), (133, 12), (27, 13), (40, 13), (183, 14), (31, 15),
    (36, 15), (35, 17), (273, 17), (307, 18), (96, 20), (381, 20), (43, 21), (85, 21),
]  # fmt: skip
SIZES = [(j, q, k) for q in range(1, 22) for k in range(1, q + 1) for j in range(1, q * q // k + 3)]


def common_overlap(design):
    """c, after checking that the Gram matrix is I in each cell and has modulus c elsewhere."""
    cells, _, codes = design.shape
    flat = np.hstack(list(design))
    gram, inside = flat.conj().T @ flat, np.kron(np.eye(cells), np.ones((codes, codes))) > 0
    assert np.abs(gram - np.eye(len(gram)))[inside].max() < 1e-11
    between = np.abs(gram[~inside]) if cells > 1 else np.zeros(1)
    assert np.ptp(between) < 1e-11
    return between[0]


def bound(J, Q, K):
    return np.sqrt((J * K - Q) / (K * Q * (J - 1))) if J * K > Q else 0


@pytest.mark.slow
def test_every_design_up_to_21_symbols_meets_the_bound_and_no_proof_denies_it():
    built = [size for size in SIZES if optimal(*size)]
    for size in built:
        design = optimal(*size).build()
        assert design.shape == size
        assert common_overlap(design) == pytest.approx(bound(*size), abs=1e-11), size
        assert why_impossible(*size) is None
    assert sum(1 < k < q < j * k for j, q, k in built) >= 75


def test_it_has_all_that_follows_by_the_two_rules():
    frames = [(v, k) for v, k in DIFFERENCE_SETS] + [(v, 1) for v in range(2, 23)]
    waiting, reached = SEARCHED + [(v, k, 1) for v, k in frames], set()
    while waiting:
        if (size := waiting.pop()) not in reached and size[2] <= 21:
            reached.add(size)
            J, Q, K = size
            powers = [d for d in (2, 3, 4, 5, 7, 8, 9, 11, 13, 16, 17, 19) if d + 1 >= J]
            waiting += [(J, J * K - Q, K), *((J, Q * d, K * d) for d in powers)]
    assert not [size for size in reached if size[1] <= 21 and not optimal(*size)]


@pytest.mark.parametrize("size", [(128, 64, 1), (64, 28, 1), (109, 28, 1), (99, 49, 1), (6, 27, 9)])
def test_larger_sizes_meet_it_too(size):
    design = pilotlab.codebook("equiangular", *size)
    assert common_overlap(design) == pytest.approx(bound(*size), abs=1e-11)


def test_the_seed_and_the_effort_make_no_difference():
    first = pilotlab.codebook("equiangular", 7, 7, 4)
    assert np.array_equal(first, pilotlab.codebook("equiangular", 7, 7, 4, 5, effort=0.01))


def test_every_entry_of_the_catalogue_has_equal_overlaps_and_a_use():
    for size, design in catalogue().items():
        c = common_overlap(design)
        assert is_optimal(design) == (c == pytest.approx(bound(*size), abs=1e-6))
        used = optimal(*size) if is_optimal(design) else with_most_cells(*size[1:])
        assert np.array_equal(used.build(), design)


@pytest.mark.parametrize("symbols", range(2, 8))
def test_the_largest_designs_have_the_spectrum_and_the_count_of_the_proof(symbols):
    for K in range(1, symbols + 1):
        design = with_most_cells(symbols, K).build()
        J, c, flat = len(design), common_overlap(design), np.hstack(list(design))
        assert design.shape[1:] == (symbols, K)
        assert c < 0.9
        assert K > 1 or len(design) == symbols**2
        assert most_cells(symbols, K) >= J
        assert (3 if symbols == K == 6 else 6 if symbols == 6 else symbols + 1) <= J
        expected = [1] * (J * (K - 1)) + [1 - K * c * c] * (J - 1) + [1 + K * (J - 1) * c * c]
        found = np.linalg.eigvalsh(np.abs(flat.conj().T @ flat) ** 2)
        np.testing.assert_allclose(found, sorted(expected), atol=1e-9)


def test_the_subspaces_rule_agrees_with_the_theorem_on_sums_of_projections():
    """The known λ for which J projections can sum to λ·I."""
    allowed = {2: [1, 2], 3: [1, 1.5, 2, 3]}
    allowed[4] = [2, *(2 + sign * 2 / n for sign in (-1, 1) for n in range(1, 50))]
    for J, Q, K in (size for size in SIZES if size[0] in allowed and size[0] * size[2] > size[1]):
        proof = why_impossible(J, Q, K)
        if np.isclose(allowed[J], J * K / Q).any():
            assert proof is None or proof.kind != "subspaces"
        else:
            assert proof


def test_the_complements_of_a_design_are_equichordal_and_tight():
    for J, Q, K in SEARCHED:
        design = optimal(J, Q, K).build()
        projections = np.eye(Q) - design @ design.conj().mT
        np.testing.assert_allclose(projections.sum(axis=0), (J - J * K / Q) * np.eye(Q), atol=1e-10)
        products = np.einsum("jab,kba->jk", projections, projections).real
        assert np.ptp(products[~np.eye(J, dtype=bool)]) < 1e-10


def unbiased_to(rows, rng):
    """Numerically, the vectors (1, …) of modulus one that are unbiased to all these rows."""
    from scipy.optimize import least_squares

    def misfit(angles):
        return np.abs(rows.conj() @ np.exp(1j * np.append(0, angles))) ** 2 - rows.shape[1]

    starts = rng.uniform(0, 7, (120, rows.shape[1] - 1))
    fits = (least_squares(misfit, start, xtol=1e-14, ftol=1e-14, gtol=1e-14) for start in starts)
    found = [np.exp(1j * np.append(0, fit.x)) for fit in fits if fit.cost < 1e-18]
    return np.unique(np.round(found, 3) + 0, axis=0)


@pytest.mark.slow
def test_the_steps_of_the_hadamard_proofs(rng):
    """Each is about the vectors that are unbiased to a Hadamard matrix less one column."""

    def fourier(n):
        return np.fft.fft(np.eye(n))

    def of_order_four(z):
        return np.array([[1, 1, 1], [1, 1, -1], [1, -1, z], [1, -1, -z]])

    assert len(unbiased_to(fourier(3)[:, 1:], rng)) == 0
    for z in (1, np.exp(0.7j)):
        assert len(unbiased_to(of_order_four(z), rng)) == 0
    four = unbiased_to(of_order_four(1j), rng)
    assert len(four) == 4
    np.testing.assert_allclose(four[:, 1:] ** [2, 4], -np.ones((4, 2)), atol=0.01)

    ten, third = unbiased_to(fourier(5)[:, 1:], rng), np.exp(2j * np.pi / 3)
    expected = [
        [1, w, w, 1] * row[1:] / row[1] for w, row in product([third, third**2], fourier(5))
    ]
    assert len(ten) == 10
    assert np.abs(ten[:, None] - expected).max(axis=-1).min(axis=1).max() < 0.002


@pytest.mark.parametrize(
    ("size", "message"),
    [
        ((17, 7, 3), "is impossible: for Q = 7 and K = 3, J is at most 16"),
        ((9, 7, 7), "is impossible: .* J is at most 8"),
        ((2, 5, 3), "is impossible: .* cannot be tight"),
        ((4, 6, 2), r"is impossible: its Naimark complement would be \(4, 2, 2\)"),
        ((5, 7, 5), "is impossible: .* too many to be equally far apart"),
        ((4, 5, 2), "is impossible: .* Hadamard matrices of order 3"),
        ((7, 7, 5), "is unknown"),
        ((4, 6, 6), "is unknown"),
        ((2000, 100, 1), "is unknown"),
    ],
)
def test_a_refusal_says_which_holds_and_names_sizes_that_work(size, message):
    with pytest.raises(pilotlab.PilotlabError, match=f"{message}.*designed") as refused:
        pilotlab.codebook("equiangular", *size)
    named = re.findall(r"\((\d+), (\d+), (\d+)\)", str(refused.value).partition("nearest")[2])
    assert named
    for near in np.array(named, dtype=int):
        assert np.count_nonzero(near != size) == 1
        assert pilotlab.codebook("equiangular", *near).shape == tuple(near)


def test_a_study_builds_it_for_each_number_of_users():
    entry = {"scheme": "nulling_zf", "codebooks": "equiangular"}
    assert (pilotlab.compare(entry, users=[1, 2, 3, 4, 7], drops=3, cores=1)["mean"] > 0).all()
    with pytest.raises(pilotlab.PilotlabError, match=r"\(7, 7, 5\) is unknown.*only_users"):
        pilotlab.compare(entry, drops=3)


def test_the_docs_count_the_atlas():
    sizes, text = open_problem_sizes(), (ROOT / "docs/findings/equiangular.md").read_text()
    built, impossible = (sum(bool(f(*size)) for size in sizes) for f in (optimal, why_impossible))
    assert len(sizes) == 135
    assert (
        f"{built} are built, {impossible} are impossible, and {135 - built - impossible} are"
        in text
    )
    for Q in range(2, 8):
        pairs = ((len(with_most_cells(Q, K).build()), most_cells(Q, K)) for K in range(1, Q + 1))
        assert f"| {Q} | " + " | ".join(f"{ours} of {most}" for ours, most in pairs) in text


@pytest.mark.slow
def test_the_script_rebuilds_the_catalogue_and_explores(tmp_path):
    script = [sys.executable, ROOT / "workflow/scripts/equiangular/search.py"]
    run([*script, "rebuild", "--output", "again.npz"], tmp_path)
    again = {design.shape: design for design in np.load(tmp_path / "again.npz").values()}
    assert again.keys() == catalogue().keys()
    for size, design in again.items():
        common_overlap(design)
        assert is_optimal(design) == is_optimal(catalogue()[size])
    for kind in ("optimal", "equal"):
        assert "were not found" in run([*script, "explore", kind, "1", "2"], tmp_path)


@pytest.mark.slow
def test_a_new_catalogue_makes_the_workflows_codebooks_due(tmp_path):
    copy_checkout(tmp_path)
    code = "from pilotlab.pipeline.watched_code import code_digest; print(code_digest('codebook'))"
    before = run([sys.executable, "-c", code], tmp_path / "workflow")
    np.savez(tmp_path / "workflow/pilotlab/codebooks/equiangular/catalogue.npz")
    assert run([sys.executable, "-c", code], tmp_path / "workflow") != before
