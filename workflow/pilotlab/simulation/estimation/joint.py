"""`interpolation: joint` at independent antennas: the linear MMSE estimate from all pilot places.

    ĥₙ = Rₙ[all, pilots]·Xₙᴴ·(Σₘ Xₘ·Rₘ[pilots, pilots]·Xₘᴴ + σ²·I)⁻¹·y

All antennas share that filter. On a wide band each place takes the pilots of a window around it.
The codes repeat from tile to tile, so all windows have the same system, which is factorised once.
"""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from pilotlab.model.array_types import Complex, Integer, Real, adjoint
from pilotlab.model.costs import Cost, Sizes
from pilotlab.model.grid import Grid, Places
from pilotlab.simulation.channels.grid import turns
from pilotlab.simulation.channels.profiles import Profile, at_lags

MOST_PLACES = 512  # in a window, unless a single tile in each row has more
_ROUNDING = 1e-13


def window_of(grid: Grid) -> int:
    """Return the pilot subcarriers in a window."""
    tiles = max(MOST_PLACES // (grid.pilot_length * len(grid.pilot_symbols)), 1)
    return min(tiles * grid.pilot_length, len(grid.pilot_subcarriers))


def longest_lag(grid: Grid) -> int:
    """Return how many of a profile's lags in frequency are read."""
    return min(grid.comb * (window_of(grid) + 1), grid.subcarriers)


class Believed(NamedTuple):
    """What a station takes its N links to be."""

    gains: Real
    profiles: Sequence[Profile]
    kinds: Integer  # the number of each link's profile
    delays: Real  # by which each link is later than its profile


class JointFilter:
    """That of one station, whose users send the codes (Q, N)."""

    def __init__(self, grid: Grid, codes: Complex, links: Believed, noise: float) -> None:
        from scipy.linalg import cholesky

        self._grid, self._links, self._width = grid, links, window_of(grid)
        self._symbols, self._window = (
            np.array(grid.pilot_symbols),
            grid.pilot_subcarriers[: self._width],
        )
        delayed = turns(grid, links.delays, self._window)[:, None]
        self._sent = grid.sent(codes)[..., : self._width] * delayed

        heard = self._sent.reshape(len(delayed), -1) * np.sqrt(links.gains)[:, None]
        total = (noise + _ROUNDING * links.gains.sum()) * np.eye(heard.shape[1], dtype=complex)
        for kind, (in_time, in_frequency) in enumerate(links.profiles):
            if len(of_kind := heard[links.kinds == kind]):
                total += (of_kind.T @ of_kind.conj()) * np.kron(
                    at_lags(in_time, self._symbols[:, None] - self._symbols),
                    at_lags(in_frequency, self._window[:, None] - self._window),
                )
        self._root = cholesky(total, lower=True, overwrite_a=True, check_finite=False)

    def _solved(self, columns: Complex) -> Complex:
        """Fewer rows are the first pilot symbols', whose factor is a corner of the whole."""
        from scipy.linalg import cho_solve

        return cho_solve(
            (self._root[: len(columns), : len(columns)], True), columns, check_finite=False
        )

    def _starts(self, subcarriers: Integer) -> Integer:
        """Return where each one's window begins, among the pilot subcarriers."""
        length, room = self._grid.pilot_length, len(self._grid.pilot_subcarriers) - self._width
        step = length * max(self._width // length // 4, 1)
        centred = np.rint((subcarriers / self._grid.comb - self._width / 2) / step).astype(int)
        return (step * centred).clip(0, room)

    def _correlations(self, symbols: Integer, subcarriers: Integer) -> tuple[Complex, Complex]:
        """Return each link's with the pilot symbols (N, t, S), and with a window (N, f, W).

        The subcarriers count from that window's start.
        """
        links = self._links
        times = symbols[:, None] - self._symbols
        frequencies = subcarriers[:, None] - self._window
        in_time = np.array([at_lags(p.in_time, times) for p in links.profiles])[links.kinds]
        in_frequency = np.array([at_lags(p.in_frequency, frequencies) for p in links.profiles])[
            links.kinds
        ]
        factors = links.gains[:, None] * turns(self._grid, links.delays, subcarriers)
        return in_time, in_frequency * factors[..., None]

    def at(self, places: Places, received: Complex, is_causal: bool) -> tuple[Complex, Real]:
        """From Y (S, pilot subcarrier, M) to the estimates (N, P, M) and their errors (N, P)."""
        starts = self._starts(places.subcarriers)
        usable = self._grid.usable_symbols(places.symbols, is_causal)
        in_time, in_frequency = self._correlations(
            places.symbols, places.subcarriers - self._grid.comb * starts
        )
        crosses = in_time[..., None] * in_frequency[:, :, None] * self._sent.conj()[:, None]
        channels = np.empty((*crosses.shape[:2], received.shape[-1]), complex)
        errors = np.empty(crosses.shape[:2])
        for count in np.unique(usable):
            chosen = np.flatnonzero(usable == count)
            rows = crosses[:, chosen, :count].reshape(len(crosses), len(chosen), -1)
            filters = adjoint(self._solved(adjoint(rows.reshape(-1, rows.shape[-1])))).reshape(
                rows.shape
            )
            errors[:, chosen] = self._links.gains[:, None] - np.vecdot(rows, filters).real
            for number, place in enumerate(chosen):
                window = received[:count, starts[place] : starts[place] + self._width]
                channels[:, place] = filters[:, number] @ window.reshape(-1, window.shape[-1])
        return channels, errors.clip(min=0)

    def everywhere(self, received: Complex, is_causal: bool) -> Complex:
        """Return the estimates (N, T, F, M). Here it pays to filter one axis after the other."""
        grid, (symbols, subcarriers, _) = self._grid, self._grid.all_places
        starts, usable = self._starts(subcarriers), grid.usable_symbols(symbols, is_causal)
        users, antennas = len(self._sent), received.shape[-1]
        channels = np.empty((users, grid.symbols, grid.subcarriers, antennas), complex)
        for start, count in product(np.unique(starts), np.unique(usable)):
            times, band = (
                slice(*np.flatnonzero(mask)[[0, -1]] + [0, 1])
                for mask in (usable == count, starts == start)
            )
            window = received[:count, start : start + self._width]
            whitened = self._solved(window.reshape(-1, antennas)).reshape(window.shape)
            in_time, in_frequency = self._correlations(
                symbols[times], subcarriers[band] - grid.comb * start
            )
            by_symbol = in_frequency[:, None] @ (self._sent[:, :count, :, None].conj() * whitened)
            found = in_time[..., :count] @ by_symbol.reshape(users, count, -1)
            channels[:, times, band] = found.reshape(*found.shape[:2], -1, antennas)
        return channels


def cost_of_filtering(sizes: Sizes, grid: Grid) -> Cost:
    places, rows = window_of(grid) * len(grid.pilot_symbols), sizes.known_codes * grid.scored_count
    return Cost(
        fixed=places * (5 * places + 6 * rows), block_ns=places**2 * (places / 20 + rows / 4)
    )
