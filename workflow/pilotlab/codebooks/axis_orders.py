"""Every way in which an array could be a codebook, and how much each looks like one."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import permutations
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pilotlab.model.array_types import Complex, adjoint, join_parts

AXES = ("cell", "symbol", "code")
MATLAB_AXES = ("symbol", "code", "cell")
PARTS = {
    "none": "the numbers are real",
    "blocks": "the real parts come first and the imaginary parts after them",
    "blocks_by_cell": "each cell has its real parts and then its imaginary parts",
    "interleaved": "real and imaginary parts take turns",
}
UNIT_NORM = 3  # the evidence of a reading whose codes have norm one is at least this

_TOLERANCE = 2e-3  # MATLAB prints four decimals

Roles = tuple[str | None, ...]  # what each axis is known to be: one of AXES, "part" or None


@dataclass(frozen=True)
class Sizes:
    cells: int | None = None
    pilot_length: int | None = None


@dataclass(frozen=True)
class Joining:
    """A way to find the two parts of complex numbers in a real array."""

    parts: str = "none"
    axis: int | None = None


@dataclass(frozen=True, eq=False)
class Reading:
    codebook: Complex  # (cell, symbol, code), not normalised
    joining: Joining
    order: tuple[str, ...]  # of the array's axes; two for a flat matrix
    is_usual: bool  # an order that people use, so it needs no evidence

    @cached_property
    def evidence(self) -> float:
        """A point each for equal norms and for orthogonality in a cell, and two for norms of one.

        Numbers read in the wrong way seldom have any of these. Faulty codes are left out, so
        that a codebook with one is still recognised, and then refused.
        """
        _, symbols, codes = self.codebook.shape
        with np.errstate(all="ignore"):
            norms = np.linalg.norm(self.codebook, axis=1, keepdims=True)
            sound = np.isfinite(norms) & (norms > 0)
            unit = np.where(sound, self.codebook / norms, 0)
        if symbols == 1 or not sound.any():
            return 0
        are_one = np.abs(norms[sound] - 1).max() < _TOLERANCE
        are_equal = sound.sum() > 1 and np.ptp(norms[sound]) < 2 * _TOLERANCE * norms[sound].max()
        are_orthogonal = (
            1 < codes <= symbols and np.abs(np.triu(adjoint(unit) @ unit, 1)).max() < _TOLERANCE
        )
        points = (UNIT_NORM if are_one else int(are_equal)) + int(are_orthogonal)
        return points - 0.5 * bool((norms == 0).any())


def _joinings(values: NDArray[Any], roles: Roles, cells: int | None) -> Iterator[Joining]:
    """An axis of length two first, then the others from the last."""
    if "part" in roles:
        yield Joining("blocks", roles.index("part"))
        return
    yield Joining()
    if np.iscomplexobj(values):
        return
    for axis in sorted(range(values.ndim), key=lambda axis: (values.shape[axis] != 2, -axis)):
        length = values.shape[axis]
        if length % 2 == 0:
            yield from (Joining(parts, axis) for parts in ("blocks", "interleaved"))
        if values.ndim == 2 and cells and length % (2 * cells) == 0:
            yield Joining("blocks_by_cell", axis)


def _joined(
    values: NDArray[Any], roles: Roles, joining: Joining, cells: int | None
) -> tuple[NDArray[Any], Roles]:
    if (axis := joining.axis) is None:
        return values, roles
    runs = {"blocks": 1, "blocks_by_cell": cells or 1, "interleaved": values.shape[axis] // 2}
    real, imag = np.arange(values.shape[axis]).reshape(runs[joining.parts], 2, -1).swapaxes(0, 1)
    joined = join_parts(values.take(real.ravel(), axis), values.take(imag.ravel(), axis))
    if joined.shape[axis] == 1 and joined.ndim > 2 and roles[axis] in (None, "part"):
        return joined.squeeze(axis), roles[:axis] + roles[axis + 1 :]
    return joined, roles


def _shapes(values: NDArray[Any], roles: Roles) -> Iterator[tuple[NDArray[Any], Roles]]:
    """As it is, and without its nameless axes of length one."""
    kept = [n for n in range(values.ndim) if values.shape[n] > 1 or roles[n]]
    if values.ndim <= 3:
        yield values, roles
    if values.ndim > len(kept) and len(kept) <= 3 and values.ndim > 2:
        shape = (*(values.shape[n] for n in kept), 1, 1)[: max(len(kept), 2)]
        yield values.reshape(shape), (*(roles[n] for n in kept), None, None)[: len(shape)]


def _orders(habit: tuple[str, ...]) -> dict[tuple[str, ...], bool]:
    """Each order of three axes, and whether it is usual."""
    usual = dict.fromkeys([habit, AXES, MATLAB_AXES], True)
    return usual | {order: False for order in permutations(AXES) if order not in usual}


def _cubes(
    values: NDArray[Any], roles: Roles, habit: tuple[str, ...]
) -> Iterator[tuple[Complex, tuple[str, ...], bool]]:
    for order, is_usual in _orders(habit).items():
        if all(role in (None, axis) for role, axis in zip(roles, order, strict=True)):
            yield (
                values.transpose([order.index(axis) for axis in AXES]),
                order,
                is_usual or any(roles),
            )


def _flats(
    values: NDArray[Any], roles: Roles, cells: int | None
) -> Iterator[tuple[Complex, tuple[str, ...], bool]]:
    """Q × (J·codes), cell after cell, and its transpose. Without J, each code is a cell."""
    for order, matrix, (down, across) in (
        (("symbol", "code"), values, roles),
        (("code", "symbol"), values.T, roles[::-1]),
    ):
        symbols, total = matrix.shape
        groups = total if across == "cell" else cells or total
        if down in (None, "symbol") and across != "symbol" and total % groups == 0:
            yield matrix.reshape(symbols, groups, -1).swapaxes(0, 1), order, True


def readings(
    values: NDArray[Any], roles: Roles, habit: tuple[str, ...], sizes: Sizes, parts: str | None
) -> Iterator[Reading]:
    """Those that fit the sizes, from the most usual to the least."""
    for joining in _joinings(values, roles, sizes.cells):
        if parts not in (None, joining.parts) and "part" not in roles:
            continue
        for shaped, known in _shapes(*_joined(values, roles, joining, sizes.cells)):
            is_cube = shaped.ndim == 3
            found = _cubes(shaped, known, habit) if is_cube else _flats(shaped, known, sizes.cells)
            for codebook, order, is_usual in found:
                cells, symbols, _ = codebook.shape
                if sizes.cells in (None, cells) and sizes.pilot_length in (None, symbols):
                    yield Reading(codebook, joining, order, is_usual)
