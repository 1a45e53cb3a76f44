"""The codebook that a drop's users take their pilots from."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from pilotlab.model.array_types import Complex, Integer, Real, adjoint, power
from pilotlab.model.case import CodebookSpec
from pilotlab.model.costs import Cost, Sizes
from pilotlab.numerics.linalg import column_power
from pilotlab.numerics.streams import Streams

ORTHOGONAL = 1e-9  # codes whose inner product is below this are orthogonal
# Codes whose squared overlap is above this are one code, even in a file saved with three digits.
SAME_CODE = 1 - 1e-5


def pilot_numbers(codebook: Complex) -> Integer | None:
    """Return each code's pilot (cell, code), if any two codes are equal or orthogonal."""
    codes = np.hstack(list(codebook))
    pilots = np.full(codes.shape[1], -1)
    while (pilots < 0).any():
        overlaps = np.abs(codes[:, pilots.argmin()].conj() @ codes)
        if ((overlaps > ORTHOGONAL) & (overlaps < 1 - 1e-14)).any():
            return None
        pilots[overlaps > 0.5] = pilots.max() + 1
    return pilots.reshape(len(codebook), -1)


def squared_overlaps(pilots: Complex) -> Real:
    """Return |PᴴP|²."""
    return column_power((adjoint(pilots) @ pilots)[..., None, :])


@dataclass(frozen=True, eq=False)
class Codebook:
    """One codebook, with what the searches and detectors work out from it."""

    codes: Complex  # (cell, Q, code), with columns of norm one

    @cached_property
    def rows(self) -> Complex:
        """All codes, cell after cell; (code, Q)."""
        return np.ascontiguousarray(self.codes.mT).reshape(-1, self.codes.shape[1])

    @cached_property
    def overlaps(self) -> Real:
        """|⟨p, p′⟩|² of all codes."""
        return power(self.rows.conj() @ self.rows.T)

    @cached_property
    def overlaps_between_cells(self) -> Real:
        """The same as (cell, code, cell, code), and zero inside a cell.

        They are rounded, so that a plan is the same for any codebook with these overlaps.
        """
        cells, _, codes = self.codes.shape
        return (
            self.overlaps.round(9).reshape(cells, codes, cells, codes)
            * (1 - np.eye(cells))[:, None, :, None]
        )

    @cached_property
    def shared_pilots(self) -> Integer | None:
        """The `pilot_numbers`, if the codes of a cell also differ."""
        pilots = pilot_numbers(self.codes)
        return pilots if pilots is not None and np.diff(np.sort(pilots)).all() else None


@dataclass(frozen=True)
class CodeSource:
    """Where each drop's codebook comes from. Checking a case needs neither `first` nor `redraw`."""

    spec: CodebookSpec
    cells: int  # that take their codes from it. A cell-free network takes all as one cell's.
    count: int  # the codes that are on offer in each of those
    is_redrawn: bool = False
    is_shared: bool = False  # any two codes are equal or orthogonal
    keeps_overlaps: bool = False  # all draws have the same |⟨p, p′⟩|
    draws_columns: bool = False  # its first codes can be drawn without the others
    first: Complex | None = field(default=None, compare=False)  # the one codebook, or a first draw
    # From streams and a number of codes, to codebooks (D, J, Q, codes).
    redraw: Callable[[Streams, int], Complex] | None = field(default=None, compare=False)

    def _on_offer(self, codebooks: Complex) -> Complex:
        rows = codebooks.mT.reshape(len(codebooks), self.cells, -1, self.spec.pilot_length)
        return np.ascontiguousarray(rows[:, :, : self.count]).mT

    @cached_property
    def fixed(self) -> Codebook:
        assert self.first is not None
        return Codebook(self._on_offer(self.first[None])[0])

    def cost(self, sizes: Sizes) -> Cost:
        """The first codebook, and each drop's own with the factors of its random bases."""
        values = sizes.symbols * max(
            sizes.codes, 1 if self.draws_columns else self.spec.cells * self.spec.codes
        )
        if not self.is_redrawn:
            return Cost(fixed=2 * values)
        return Cost(
            per_station=3 * values / sizes.stations,
            fixed=values,
            drop_ns=values * (5 + sizes.symbols / 4) / sizes.stations,
        )

    def draw(self, streams: Streams) -> Complex:
        """Return the codebooks of some drops; (D or 1, cell, Q, code)."""
        if not self.redraw:
            return self.fixed.codes[None]
        return self._on_offer(self.redraw(streams, min(self.count, self.spec.codes)))


def pilots_sent(codebooks: Complex, numbers: Integer) -> Complex:
    """Return P (D, …, Q, cell·n) for the numbers (D, …, cell, n) of the codes that are sent."""
    books, cells, symbols, codes = codebooks.shape
    starts = codes * np.arange(books * cells).reshape(books, *[1] * (numbers.ndim - 3), cells, 1)
    places = (starts + numbers).reshape(*numbers.shape[:-2], -1)
    return np.ascontiguousarray(codebooks.mT.reshape(-1, symbols).take(places, axis=0).mT)
