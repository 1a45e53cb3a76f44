"""Carry the tiles' estimates to other places, along the subcarriers and then along the symbols."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from pilotlab.model.array_types import Complex, Integer, Real, power
from pilotlab.model.grid import Grid, Places

# From positions (…, n), the wanted ones (P,) and how many each may use, to weights (…, P, n).
Weights = Callable[[Real, Integer, Integer], Real]


def nearest(positions: Real, wanted: Integer, usable: Integer) -> Real:
    """The lower position wins a tie."""
    numbers = np.arange(positions.shape[-1])
    distances = np.abs(positions[..., None, :] - wanted[:, None])
    distances = np.where(numbers < usable[:, None], distances.round(9), np.inf)
    return 1.0 * (distances.argmin(axis=-1)[..., None] == numbers)


def linear(positions: Real, wanted: Integer, usable: Integer) -> Real:
    """The last line goes on past the ends, and a lone value is held."""
    numbers = np.arange(positions.shape[-1])
    before = (positions[..., None, :] <= wanted[:, None]).sum(axis=-1) - 1
    lower = before.clip(max=usable - 2).clip(min=0)
    upper = np.minimum(lower + 1, usable - 1)
    start, end = (np.take_along_axis(positions, at, axis=-1) for at in (lower, upper))
    shares = np.divide(wanted - start, end - start, out=np.zeros(start.shape), where=upper > lower)
    return (1 - shares[..., None]) * (lower[..., None] == numbers) + shares[..., None] * (
        upper[..., None] == numbers
    )


@dataclass(frozen=True, eq=False)
class Interpolation:
    grid: Grid
    places: Places
    weights: Weights
    is_causal: bool

    def along_each_axis(self, codes: Complex) -> tuple[Real, Real]:
        """Return the weights of the rows of tiles, and of the tiles in a row, for codes (…, Q, n).

        A tile's estimate stands at the mean of its places, weighted by the code's powers there.
        """
        grid, (symbols, subcarriers, _), (rows, in_a_row) = self.grid, self.places, self.grid.tiles
        shares = (power(codes) / power(codes).sum(axis=-2, keepdims=True)).mT
        times, frequencies = (at.reshape(rows, in_a_row, -1) for at in grid.pilot_places[:2])
        usable = grid.usable_symbols(symbols, self.is_causal).clip(max=rows)
        return (
            self.weights(shares @ times[:, 0].T, symbols, usable),
            self.weights(
                shares @ frequencies[0].T, subcarriers, np.full(len(subcarriers), in_a_row)
            ),
        )

    def __call__(self, tiles: Complex, codes: Complex) -> Complex:
        """(B·tile, J, n, M) → (B, J, n, place, M), for the rows' codes (1, J or 1, Q, n)."""
        in_time, in_frequency = self.along_each_axis(codes)
        by_tile = tiles.reshape(-1, *self.grid.tiles, *tiles.shape[1:]).transpose(0, 3, 4, 1, 2, 5)
        parts = np.ascontiguousarray(by_tile, complex).view(float)
        if self.places.is_product:
            by_row = in_frequency[..., None, :, :] @ parts
            found = in_time @ by_row.reshape(*by_row.shape[:4], -1)
        else:
            both = (in_time[..., None] * in_frequency[..., None, :]).reshape(
                *in_time.shape[:-1], -1
            )
            found = both @ parts.reshape(*parts.shape[:3], -1, parts.shape[-1])
        return found.view(complex).reshape(*by_tile.shape[:3], -1, tiles.shape[-1])

    def nearest_tiles(self, blocks: int) -> Integer:
        """Return the tile that is nearest to each place, counted over so many blocks."""
        even = np.ones((self.grid.pilot_length, 1))
        row, column = (
            w[0].argmax(axis=-1) for w in replace(self, weights=nearest).along_each_axis(even)
        )
        rows, in_a_row = self.grid.tiles
        return (rows * in_a_row * np.arange(blocks)[:, None] + in_a_row * row + column).ravel()
