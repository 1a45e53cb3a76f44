"""Tell a station's users apart by a Q×Q solve in each angular bin, many bins side by side.

In a bin, C = P·diag(variances)·Pᴴ + noise·I. A matrix is kept as its lower triangle, row by row,
with the real and the imaginary part of each entry as a row over the bins.
"""

from typing import NamedTuple

import numpy as np

from pilotlab.model.array_types import Complex, Real
from pilotlab.numerics.compiling import helper, kernel
from pilotlab.numerics.kernels.vectors import COMBINED, combine, set_products, subtract_products

_BLOCK = COMBINED  # bins at a time, which then stay in the first cache
# Of a bin's power, added to its noise. It keeps rounding in the inverse below that noise.
_ROUNDING = 1e-8


class Maps(NamedTuple):
    """The real linear maps that each of S stations applies in every bin; (S, outputs, inputs)."""

    to_covariance: Real  # from the users' variances
    to_signal: Real  # from their means, to the conjugate of P·means
    from_inverse: Real  # from −C⁻¹, to each pᴴC⁻¹p
    from_signal: Real  # from the conjugate of a vector, to Pᴴ times that vector


def _rows(values: Complex) -> Real:
    """(S, entries, …) → (S, each entry's real and imaginary part, …)."""
    return np.stack([values.real, values.imag], axis=2).reshape(len(values), -1, values.shape[-1])


def maps_of(pilots: Complex) -> Maps:
    """From the codes (S, Q, n)."""
    i, j = np.tril_indices(pilots.shape[1])
    outer = _rows(pilots[:, i] * pilots[:, j].conj())
    signal = _rows(np.concatenate([pilots, 1j * pilots], axis=-1).conj())
    inverse = -outer * np.where(i == j, 1, 2).repeat(2)[:, None]
    return Maps(*map(np.ascontiguousarray, (outer, signal, inverse.mT, signal.mT)))


@helper
def _at(row: int, column: int) -> int:
    """The place of an entry of the lower triangle."""
    return row * (row + 1) // 2 + column


@helper
def _sweep(lower: Real, pivot: int, column: Real, scaled: Real, factors: Real) -> None:
    """The sweep operator, on the lower triangle of [[A, y], [yᴴ, ·]].

    After a sweep on each pivot of A, that has become −A⁻¹, and the last row yᴴ·A⁻¹.
    """
    one, reciprocal, diagonal = 0, 1, lower[_at(pivot, pivot), 0]
    for b in range(_BLOCK):
        factors[reciprocal, 0, b] = 1 / diagonal[b]
    for i in range(len(column)):
        entry = _at(max(i, pivot), min(i, pivot))
        if i > pivot:
            set_products(column, i, lower, entry, factors, one, _BLOCK)
        else:
            set_products(column, i, factors, one, lower, entry, _BLOCK)
        set_products(scaled, i, column, i, factors, reciprocal, _BLOCK)
        set_products(lower, entry, lower, entry, factors, reciprocal, _BLOCK)
    for b in range(_BLOCK):
        diagonal[b] = -factors[reciprocal, 0, b]
    for i in range(len(column)):
        for j in range(min(i + 1, len(column) - 1)):
            if i != pivot and j != pivot:
                subtract_products(lower, _at(i, j), scaled, i, column, j, _BLOCK)


@helper
def _take(rows: Real, first: int, block: Real) -> None:
    """Copy a block of bins, filled up with zeros."""
    # An unsigned index spares the check for a negative one, so that the copy vectorises.
    start, count = np.uint64(first), np.uint64(min(_BLOCK, rows.shape[1] - first))
    for row in range(len(rows)):
        for b in range(count):
            block[row, b] = rows[row, start + b]
    if count < _BLOCK:
        block[:, count:] = 0


@helper
def _put(block: Real, rows: Real, first: int) -> None:
    start, count = np.uint64(first), np.uint64(min(_BLOCK, rows.shape[1] - first))
    for row in range(len(rows)):
        for b in range(count):
            rows[row, start + b] = block[row, b]


@helper
def _apply(linear_map: Real, source: Real, source_row: int, target: Real, target_row: int) -> None:
    for row in range(len(linear_map)):
        combine(target, target_row + row, linear_map, row, source, source_row, linear_map.shape[1])


@helper
def _add_noise(lower: Real, size: int, noise: Real) -> None:
    noise[:] = 1
    for i in range(size):
        for b in range(_BLOCK):
            noise[b] += _ROUNDING * lower[_at(i, i), 0, b]
    for i in range(size):
        for b in range(_BLOCK):
            lower[_at(i, i), 0, b] += noise[b]


@kernel
def solve(maps: Maps, received: Real, means: Real, variances: Real) -> tuple[Real, Real, Real]:
    """PᴴC⁻¹(y − P·means), diag(PᴴC⁻¹P), and the noise that was taken for each bin.

    `received` is (S, real or imaginary, Q, bins), and the means are likewise over n users.
    """
    (stations, users, bins), size = variances.shape, received.shape[2]
    matched, precisions = np.empty(means.shape), np.empty(variances.shape)
    noises, noise = np.empty((stations, 1, bins)), np.empty((1, _BLOCK))
    lower, factors = np.zeros((_at(size, size), 2, _BLOCK)), np.zeros((2, 2, _BLOCK))
    column, scaled = np.empty((size + 1, 2, _BLOCK)), np.empty((size + 1, 2, _BLOCK))
    by_user, y = np.zeros((2 * users, _BLOCK)), np.zeros((2 * size, _BLOCK))
    rows, last = lower.reshape(-1, _BLOCK), 2 * _at(size, 0)
    factors[0, 0] = 1
    for s in range(stations):
        for first in range(0, bins, _BLOCK):
            _take(variances[s], first, by_user)
            _apply(maps.to_covariance[s], by_user, 0, rows, 0)
            _add_noise(lower, size, noise[0])
            _take(means[s].reshape(-1, bins), first, by_user)
            _apply(maps.to_signal[s], by_user, 0, rows, last)
            _take(received[s].reshape(-1, bins), first, y)
            for i in range(size):
                for b in range(_BLOCK):
                    lower[_at(size, i), 0, b] = y[i, b] - lower[_at(size, i), 0, b]
                    lower[_at(size, i), 1, b] = -y[size + i, b] - lower[_at(size, i), 1, b]
            for pivot in range(size):
                _sweep(lower, pivot, column, scaled, factors)
            _apply(maps.from_inverse[s], rows, 0, by_user, 0)
            _put(by_user, precisions[s], first)
            _apply(maps.from_signal[s], rows, last, by_user, 0)
            _put(by_user, matched[s].reshape(-1, bins), first)
            _put(noise, noises[s], first)
    return matched, precisions, noises.reshape(stations, bins)
