"""The channels of one drop on a resource grid: through all pilot places, and at the scored places.

The P scored places are more fading blocks. The `Blocks` have channels (B·P, J, N, M), and a signal
(B, J, pilot place, M).
"""

import math
from collections.abc import Iterator
from functools import lru_cache, partial, reduce

import numpy as np

from pilotlab.model.array_types import Complex, Integer, Real, phasors
from pilotlab.model.costs import Cost, Sizes
from pilotlab.model.grid import Grid, Places
from pilotlab.model.network import Network
from pilotlab.numerics.linalg import pivoted_factor
from pilotlab.numerics.streams import Streams
from pilotlab.simulation.channels.arrivals import (
    arrivals,
    cluster_responses,
    clusters_of,
    doppler_shifts,
    over_frequency,
    over_time,
)
from pilotlab.simulation.channels.blocks import Blocks
from pilotlab.simulation.channels.links import Links, has_means
from pilotlab.simulation.channels.radio import DELAY_SPREAD, SPEED
from pilotlab.simulation.deployment.gain_map import GainMap
from pilotlab.simulation.drop import Drop
from pilotlab.simulation.hardware.front_end import is_distorting

_NEGLIGIBLE = 1e-7  # of a link's power
# From this product of bandwidth and delay spread on, an FFT of taps is quicker than exact modes.
_WIDE_BAND = 5
_OVERSAMPLING, _LONGEST_DELAY = 3, 12  # of those taps; the second in delay spreads

# The channels at the scored places (B, J, N, P, M), and the signal (B, J, S, pilot subcarrier, M).
Drawn = tuple[Complex, Complex]


def grid_of(network: Network) -> Grid:
    assert network.grid is not None
    return network.grid


def scored_places(drop: Drop) -> Places:
    """Place p lies in the p-th of P equal parts of the band, and each symbol has as many."""
    grid, streams = grid_of(drop.deployment.network), drop.streams.of("places")
    count = grid.scored_count
    subcarriers = (np.arange(count) + streams.uniform(count)[0]) * grid.subcarriers / count
    return Places(streams.shuffled(count)[0] % grid.symbols, subcarriers.astype(int))


def turns(grid: Grid, delays: Real, subcarriers: Integer) -> Complex:
    """Return the factor that each delay gives each subcarrier, along a new last axis."""
    return np.exp(-2j * np.pi * grid.spacing_hz * delays[..., None] * subcarriers)


@lru_cache(maxsize=4)
def time_modes(network: Network) -> Complex:
    """Return L (T, modes), with L·Lᴴ the correlation between the symbols."""
    times = np.arange(grid_of(network).symbols) * grid_of(network).symbol_s
    return pivoted_factor(lambda at: over_time(network, times - times[at]), len(times), _NEGLIGIBLE)


@lru_cache(maxsize=4)
def frequency_modes(network: Network) -> Complex:
    """Likewise between the subcarriers, for the scattered part."""
    hertz = np.arange(grid_of(network).subcarriers) * grid_of(network).spacing_hz
    return pivoted_factor(
        lambda at: over_frequency(network, hertz - hertz[at]), len(hertz), _NEGLIGIBLE
    )


class _Taps:
    """The exponential profile on a fine grid of delays, so that the work grows as F·log F."""

    def __init__(self, network: Network) -> None:
        from scipy.fft import next_fast_len

        self._length = next_fast_len(_OVERSAMPLING * grid_of(network).subcarriers)
        spread = network[DELAY_SPREAD] * grid_of(network).spacing_hz * self._length  # in taps
        taps = np.arange(math.ceil(_LONGEST_DELAY * spread))
        powers = np.bincount(taps % self._length, np.exp(-taps / spread) / (1 + (taps == 0)))
        self.amplitudes = np.sqrt(powers / powers.sum())

    def at(self, subcarriers: Integer) -> Complex:
        cycles = np.outer(subcarriers, np.arange(len(self.amplitudes))) / self._length
        return self.amplitudes * np.exp(-2j * np.pi * cycles)

    def over(self, subcarriers: Integer, draws: Complex) -> Complex:
        from scipy.fft import fft

        taps = (draws.mT * self.amplitudes).astype(np.complex64, order="C")
        return fft(taps, self._length)[..., subcarriers].mT


def _scattering(links: Links, streams: Streams, places: Places, first_delays: Real) -> Drawn:
    """Each pair of a mode in time and one in frequency is an independent draw of the fading."""
    network, grid = links.network, grid_of(links.network)
    if network[DELAY_SPREAD] * grid.subcarriers * grid.spacing_hz < _WIDE_BAND:
        at_places = frequency_modes(network)[places.subcarriers]
        over_pilots = partial(np.matmul, frequency_modes(network)[grid.pilot_subcarriers])
    else:
        at_places = (taps := _Taps(network)).at(places.subcarriers)
        over_pilots = partial(taps.over, grid.pilot_subcarriers)

    channels = at_pilots = np.zeros(())
    for number, mode in enumerate(time_modes(network).T):
        each = streams.split(at_places.shape[1]).of(f"mode {number}" if number else "scattering")
        draws = links.fading.run(links, each)
        draws = np.moveaxis(draws.reshape(streams.shape[0], -1, *draws.shape[1:]), 1, 3)
        channels = channels + (mode[places.symbols, None] * at_places) @ draws
        at_pilots = at_pilots + mode[[*grid.pilot_symbols], None, None] * draws[:, :, :, None]

    delays = turns(grid, first_delays, grid.pilot_subcarriers)[:, :, None]
    sent = (grid.sent(links.drop.pilots[0]) * delays)[..., None]
    signal = sum(sent[:, n] * over_pilots(at_pilots[:, :, n]) for n in range(sent.shape[1]))
    return channels * turns(grid, first_delays, places.subcarriers)[..., None], np.asarray(signal)


def paths_of(links: Links) -> tuple[Complex, Real]:
    """Return the responses (J, N, path, M) of one drop's waves or clusters, and their delays."""
    delays = arrivals(links).of_paths
    if not clusters_of(links):
        return links.wave_responses(), links.by_link(delays)
    clusters, scales = cluster_responses(links)
    return clusters[0] * scales[0, ..., None], delays[0]


def _paths(links: Links, streams: Streams, places: Places) -> Drawn:
    """Every path gets a phase and a Doppler shift in each fading block."""
    grid, (responses, delays) = grid_of(links.network), paths_of(links)
    phases, uniforms = (
        streams.of(purpose).at(links.stations).uniform(*delays.shape[1:])
        if clusters_of(links)
        else np.moveaxis(links.by_link(links.uniform_by_wave(streams.of(purpose))), -1, 0)
        for purpose in ("phases", "Doppler")
    )
    slopes = doppler_shifts(links.network, uniforms)[..., None] * grid.symbol_s
    over_symbols = phasors(2 * np.pi * (phases[..., None] + slopes * np.arange(grid.symbols)))
    factors = over_symbols[..., places.symbols] * turns(grid, delays, places.subcarriers)

    cycles = (-grid.spacing_hz * delays[..., None] * grid.pilot_subcarriers) % 1
    over_pilots, signals = phasors(2 * np.pi * cycles), []
    for symbol, sent in zip(
        grid.pilot_symbols, grid.sent(links.drop.pilots[0]).swapaxes(0, 1), strict=True
    ):
        columns = (over_pilots * sent[:, None]).reshape(len(delays), -1, sent.shape[-1])
        rows = over_symbols[..., symbol, None] * responses
        signals.append(columns.mT @ rows.reshape(*rows.shape[:2], -1, rows.shape[-1]))
    return factors.mT @ responses, np.stack(signals, axis=2)


def _as_given(links: Links, streams: Streams, places: Places) -> Drawn:
    """Each user takes one of its slots as it is, with a timing error and a phase for each link."""
    given = links.gain_map and links.gain_map.channels
    assert given
    grid, (symbols, subcarriers), users = grid_of(links.network), given.grid, links.gains.shape[-1]
    starts = symbols * subcarriers * streams.integers(given.count // symbols // subcarriers, users)
    phases = streams.at(links.stations).phasors(users, 1)

    def of_user(n: int, where: Places) -> Complex:
        samples = (
            starts[:, n, None, None] + where.symbols % symbols * subcarriers + where.subcarriers
        )
        factors = phases[:, :, n] * turns(grid, links.timing_errors[0, n], where.subcarriers)
        return (
            given.samples[links.points[0, 0, n], samples, links.stations[:, None]]
            * factors[..., None]
        )

    sent = grid.sent(links.drop.pilots[0]).reshape(users, -1, 1)
    signal = sum(sent[n] * of_user(n, grid.pilot_places) for n in range(users))
    return np.stack([of_user(n, places) for n in range(users)], axis=2), np.asarray(signal)


def as_more_blocks(values: Complex) -> Complex:
    """(B, J, n, place, M) → (B·place, J, n, M)."""
    return np.ascontiguousarray(np.moveaxis(values, 3, 1)).reshape(
        -1, *values.shape[1:3], values.shape[4]
    )


def on_the_grid(links: Links, streams: Streams, wanted: Places | None = None) -> Blocks:
    """The channels are the same, whichever of their places are wanted."""
    places, parts = wanted or scored_places(links.drop), []
    streams = streams.split(1)  # which lists them, even if there is only one
    if links.fading.is_given and links.gain_map and links.gain_map.has_subcarriers:
        parts.append(_as_given(links, streams.of("scattering"), places))
    elif links.share > 0 and not clusters_of(links):
        parts.append(_scattering(links, streams, places, arrivals(links).scattered[0]))
    if links.share < 1 or clusters_of(links):
        parts.append(_paths(links, streams, places))
    channels, signal = (reduce(np.add, terms) for terms in zip(*parts, strict=True))
    channels = as_more_blocks(channels)
    signal = signal.reshape(*signal.shape[:2], -1, signal.shape[-1])
    if links.array_errors is not None:
        channels, signal = channels * links.array_errors, signal * links.array_errors
    return Blocks(links, streams, channels, channels, signal)


def cost_of_drawing(sizes: Sizes, network: Network, paths: int, is_scattered: bool) -> Cost:
    """The paths' turns at every pilot subcarrier, or the draws of the scattered part's modes."""
    grid = grid_of(network)
    pilots, spread = len(grid.pilot_places.symbols), grid.subcarriers * grid.spacing_hz
    modes = is_scattered * (20 + _OVERSAMPLING * _LONGEST_DELAY * spread * network[DELAY_SPREAD])
    draws = modes * sizes.users * sizes.antennas * (2 + 2 * len(grid.pilot_symbols))
    of_paths = sizes.users * paths * (grid.symbols + 3 * grid.scored_count + 2 * sizes.antennas)
    return Cost(
        draws + of_paths + 8 * pilots * sizes.antennas,
        per_station=4 * sizes.users * (1 + paths) * pilots,
        block_ns=5 * draws + sizes.users * pilots * sizes.antennas * (8 + paths / 4),
    )


def grid_conflicts(network: Network, gain_map: GainMap | None) -> Iterator[str]:
    if is_distorting(network) or has_means(network):
        yield "A grid takes neither distorting hardware nor a fixed line of sight. Leave one out."
    if network.stored.get("pool"):
        yield "network.pool is for one narrow band, since a detector takes the channel as flat."
    if not (gain_map and gain_map.has_subcarriers and gain_map.channels):
        return
    grid, (symbols, subcarriers) = grid_of(network), gain_map.channels.grid
    if subcarriers != grid.subcarriers or symbols not in (1, grid.symbols):
        yield (
            f"The given channels have {symbols} symbols by {subcarriers} subcarriers, and the grid "
            f"{grid.symbols} by {grid.subcarriers}. Set network.symbols and subcarriers to them."
        )
    if network[DELAY_SPREAD] or network[SPEED]:
        yield "Channels given on a grid stay as they are: leave delay_spread_s and speed_kmh out."
