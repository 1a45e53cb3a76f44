"""Designs from Steiner systems, in which any two points lie on exactly one line.

A cell is a point and a symbol is a line. A cell's codes are the DFT on the K lines through it, so
two cells share one symbol, and c = 1/K.
"""

from itertools import combinations

import numpy as np

from pilotlab.codebooks.equiangular.difference_sets import difference_set
from pilotlab.model.array_types import Complex, Integer


def _projective_plane(order: int) -> Integer | None:
    points = order * order + order + 1
    singer = difference_set(points, order + 1)
    return (np.arange(points)[:, None] + singer.elements.T) % points if singer else None


def steiner_lines(points: int, lines: int, through_a_point: int) -> Integer | None:
    """Each line's points: of all pairs, a projective plane, or an affine plane."""
    order = through_a_point - 1
    if (points, 2 * lines) == (through_a_point + 1, points * through_a_point):
        return np.array(list(combinations(range(points), 2)))
    is_projective = points == lines == order * order + order + 1
    is_affine = (points, lines) == (order * order, order * order + order)
    if not (is_projective or is_affine) or (plane := _projective_plane(order)) is None:
        return None
    if is_projective:
        return plane
    kept = plane[1:][~np.isin(plane[1:], plane[0])]  # one line goes, with its points
    return np.unique(kept, return_inverse=True)[1].reshape(lines, order)


def steiner_design(lines: Integer) -> Complex:
    lines_through = (
        lines.ravel().argsort(kind="stable").reshape(lines.max() + 1, -1) // lines.shape[1]
    )
    cells, codes = lines_through.shape
    design = np.zeros((cells, len(lines), codes), dtype=complex)
    design[np.arange(cells)[:, None], lines_through] = np.fft.fft(np.eye(codes), norm="ortho")
    return design
