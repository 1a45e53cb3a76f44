from itertools import combinations

import numpy as np
import pytest
from scipy.optimize import check_grad

import pilotlab
from pilotlab.codebooks import descent, measure
from pilotlab.codebooks.families import FAMILIES, build, specify
from pilotlab.codebooks.request import Request
from pilotlab.simulation.deployment.hexagons import hexagons


@pytest.mark.parametrize("name", FAMILIES)
def test_every_family_is_seeded_and_has_unit_columns(name):
    length = 6 if name == "nr_srs" else 4
    specs = (specify(name, Request(3, length, 2, seed, effort=0.01)) for seed in (1, 1, 2))
    first, again, other = map(build, specs)
    assert first.shape == (3, length, 2)
    np.testing.assert_allclose(np.linalg.norm(first, axis=1), 1)
    assert np.array_equal(first, again)
    assert measure(first).c1 == FAMILIES[name].orthonormal
    if not FAMILIES[name].per_users:
        assert np.array_equal(first, other) != FAMILIES[name].seeded


@pytest.mark.slow
@pytest.mark.parametrize(
    ("shape", "target"),
    [((7, 7, 2), 0.2888), ((7, 7, 3), 0.3400), ((7, 7, 4), 0.3745), ((4, 4, 2), 0.40825)],
)
def test_designed_reaches_its_targets(shape, target):
    found = measure(pilotlab.codebook("designed", *shape))
    assert found.bound - 1e-12 <= found.coherence <= target
    assert found.c1_error < 1e-12


@pytest.mark.parametrize("name", ["designed", "designed_phase"])
def test_designed_is_exact_where_that_is_optimal(name):
    assert measure(pilotlab.codebook(name, 3, 7, 2)).coherence < 1e-15
    assert measure(pilotlab.codebook(name, 5, 5, 5)).coherence == pytest.approx(5**-0.5, abs=1e-14)


@pytest.mark.parametrize("name", ["designed", "designed_phase"])
@pytest.mark.parametrize("shape", [(7, 7, 6), (4, 4, 3), (3, 8, 5), (5, 5, 2)])
def test_designed_is_never_worse_than_a_truncated_mub(name, shape):
    found = measure(pilotlab.codebook(name, *shape, effort=0.02))
    assert found.c1_error < 1e-12
    assert found.coherence <= shape[1] ** -0.5 + 1e-14


@pytest.mark.parametrize("name", ["designed", "designed_phase"])
def test_designed_serves_more_cells_than_an_mub_can(name):
    found = measure(pilotlab.codebook(name, 12, 5, 2, effort=0.1))
    assert found.c1_error < 1e-12
    assert found.coherence < 0.58  # random bases give about 0.9
    assert name == "designed" or found.papr == pytest.approx(1)


@pytest.mark.parametrize(
    ("dimension", "lines", "optimum"),
    [
        (2, 4, 3**-0.5),
        (2, 6, 2**-0.5),
        (3, 7, 2**0.5 / 3),
        (4, 16, 5**-0.5),
        (4, 19, 0.5),
        (5, 11, 0.12**0.5),
        (6, 31, 5**0.5 / 6),
        (6, 37, 6**-0.5),
        (7, 42, 8**-0.5),
    ],
)
def test_grassmannian_finds_known_packings(dimension, lines, optimum):
    # Welch or orthoplex bounds, and for 7×42 the SIC that holds the record.
    book = pilotlab.codebook("grassmannian", lines, dimension, 1, effort=0.1)
    assert measure(book).coherence == pytest.approx(optimum, rel=1e-5)


@pytest.mark.parametrize("chart", [descent._orthonormal_chart, descent._phase_chart])
@pytest.mark.parametrize("codes", [1, 3])
def test_the_gradient_is_right(chart, codes, rng):
    shape = (4, codes, 5)
    start = rng.normal(size=np.prod(shape) * (1 if chart is descent._phase_chart else 2))

    def gradient(x):
        rows, pull_back = chart(shape)(x)
        return pull_back(descent.log_norm(rows, 6)[1])

    error = check_grad(lambda x: descent.log_norm(chart(shape)(x)[0], 6)[0], gradient, start)
    assert error < 1e-5 * np.linalg.norm(gradient(start))


def shared_pilots(book):
    return {
        (a, b): round((np.abs(book[a].conj().T @ book[b]) ** 2).sum())
        for a, b in combinations(range(len(book)), 2)
    }


@pytest.mark.parametrize("users", range(1, 8))
def test_planned_uses_every_pilot_equally(users):
    book = pilotlab.codebook("planned", 7, 7, users)
    assert measure(book).c1
    assert sum(shared_pilots(book).values()) == 7 * users * (users - 1) // 2


@pytest.mark.slow
@pytest.mark.parametrize(
    ("cells", "length", "users", "reuse"),
    [(12, 3, 1, 3), (12, 6, 2, 3), (12, 4, 1, 4), (21, 7, 1, 7), (36, 6, 2, 3)],
)
def test_planned_finds_the_classic_reuse_patterns(cells, length, users, reuse):
    layout = hexagons(cells)
    for (a, b), shared in shared_pilots(pilotlab.codebook("planned", cells, length, users)).items():
        distance = np.abs(layout.stations[a] - layout.stations[b] + layout.images).min()
        assert not shared or distance >= np.sqrt(3 * reuse) - 1e-9


def test_tilted_is_a_small_turn_of_planned():
    plain, turned = (pilotlab.codebook(name, 7, 7, 6) for name in ("planned", "tilted"))
    kept = np.abs((plain.conj() * turned).sum(axis=1)) ** 2
    np.testing.assert_allclose(1 - kept, 0.07, atol=0.01)
