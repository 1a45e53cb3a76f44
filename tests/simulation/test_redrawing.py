"""A random codebook is drawn anew in every drop, together with every other part."""

import numpy as np
import pytest

import pilotlab
from cases import drops_of, parts_of
from pilotlab.codebooks.families import FAMILIES
from pilotlab.simulation.engine import simulate

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

SMALL = {"cells": 3, "pilot_length": 3, "antennas": 8}
TURNING = SMALL | {"pilot_spacing_hz": 3e4, "timing_error_s": 1e-6}


def prepared(codebook, network=SMALL, **keys):
    return parts_of(codebook, "multicell_mmse", 2, network=network, **keys)


def first_codebooks(case):
    return drops_of(case, 5).codebooks


@pytest.mark.parametrize("name", [name for name, family in FAMILIES.items() if family.draw])
def test_every_drop_has_another_codebook_of_its_family(name):
    books = first_codebooks(prepared(name, TURNING))[:5]
    assert len({book.tobytes() for book in books}) == 5
    overlaps = abs(np.einsum("djqk,diql->djikl", books.conj(), books)) ** 2
    np.testing.assert_allclose(np.einsum("djjkk->djk", overlaps), 1)
    if FAMILIES[name].orthonormal:
        np.testing.assert_allclose(overlaps[:, 1, 1] - np.eye(3), 0, atol=1e-12)
    if name == "mub":
        np.testing.assert_allclose(overlaps[:, [0, 0, 1], [1, 2, 2]], 1 / 3)


@pytest.mark.parametrize("name", ["dft", "mub_phase", "grassmannian"])
def test_a_constructed_or_searched_codebook_stays(name):
    assert len(first_codebooks(prepared(name))) == 1


def test_the_mean_is_that_over_many_fixed_draws_which_differ_beyond_their_own_errors():
    def drop_means(codebook, drops):
        data = pilotlab.simulate(codebook, "mr", 3, drops=drops, network=SMALL)
        return data.rate.values.mean(axis=(1, 2))

    fixed = np.array(
        [drop_means(pilotlab.codebook("gaussian", 3, 3, seed=n), 200) for n in range(40)]
    )
    spread = fixed.mean(axis=1).std()
    assert spread > 2 * (fixed - fixed.mean(axis=0)).std(axis=1).mean() / np.sqrt(200)
    assert drop_means("gaussian", 200).mean() == pytest.approx(fixed.mean(), abs=3 * spread / 4)


@pytest.mark.parametrize(
    ("network", "keys"),
    [
        (SMALL, {}),
        (SMALL, {"assignment": "coordinated"}),
        (SMALL | {"fading": "local_scattering"}, {"assignment": "spectral", "realisations": 2}),
        (SMALL | {"pool": 5}, {"metrics": ["rate", "detection"]}),
        (SMALL | {"service": "cell_free"}, {"assignment": "greedy", "clusters": "per_pilot"}),
    ],
)
def test_a_drop_has_the_same_codebook_in_any_shard(network, keys):
    case = prepared("gaussian", network, **keys)
    (whole,), (part,) = simulate([case], range(7)), simulate([case], range(4, 7))
    np.testing.assert_allclose(part["rate"], whole["rate"][4:], rtol=1e-9)


def test_an_assignment_sees_the_codebook_of_its_own_drop():
    seen = []

    def watch(codebook, gains):
        seen.append(codebook)
        return np.tile(np.arange(2), (3, 1))

    pilotlab.simulate("gaussian", "mr", 2, drops=3, network=SMALL, assignment=watch)
    assert len({book.tobytes() for book in seen}) == len(seen) >= 3


def test_a_plan_for_one_codebook_is_refused_for_draws_whose_overlaps_differ():
    with pytest.raises(pilotlab.PilotlabError, match="drawn anew in every drop"):
        prepared("gaussian", assignment="local")
