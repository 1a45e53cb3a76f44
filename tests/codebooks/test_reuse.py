import numpy as np
import pytest

import pilotlab
from pilotlab.simulation.deployment.hexagons import hexagons


def groups(cells, factor, layout="hexagonal"):
    book = pilotlab.codebook("reuse", cells, 2 * factor + 1, 2, network={"layout": layout})
    first = book[:, :, 0].real.argmax(axis=1)
    assert np.array_equal(book, [np.eye(2 * factor + 1)[:, n : n + 2] for n in first])
    assert set(first) == set(range(0, 2 * min(factor, cells), 2))
    return first[:, None] == first


@pytest.mark.parametrize("size", [2, 4, 6])
def test_squares_have_a_chessboard_and_a_tile(size):
    row, column = np.divmod(np.arange(size**2), size)
    for factor, group in ((2, (row + column) % 2), (4, 2 * (row % 2) + column % 2)):
        assert np.array_equal(groups(size**2, factor, "square"), group[:, None] == group)


@pytest.mark.parametrize(("cells", "factor"), [(9, 3), (12, 3), (12, 4), (16, 4), (21, 7), (28, 7)])
def test_hexagons_share_pilots_at_the_classical_distance(cells, factor):
    tiling = hexagons(cells)
    apart = np.abs(tiling.stations[:, None] + tiling.images).min(axis=1)[tiling.relative]
    sharing = groups(cells, factor) & ~np.eye(cells, dtype=bool)
    assert apart[sharing].min() == pytest.approx(np.sqrt(3 * factor))


def test_where_no_pattern_fits_groups_are_even_and_kept_apart():
    sharing = groups(16, 3, "square")
    assert set(sharing.sum(axis=1)) == {5, 6}
    assert sharing[np.arange(16), (np.arange(16) + 4) % 16].sum() <= 2
    assert np.array_equal(groups(3, 5), np.eye(3))
