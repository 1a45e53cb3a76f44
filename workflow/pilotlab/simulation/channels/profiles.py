"""A network's average correlations over time and frequency, which every station may know."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from pilotlab.model.array_types import Boolean, Complex, Integer, Real, power
from pilotlab.model.network import Network
from pilotlab.simulation.channels.arrivals import arrivals, clusters_of, over_frequency, over_time
from pilotlab.simulation.channels.grid import grid_of, paths_of
from pilotlab.simulation.channels.links import Links
from pilotlab.simulation.channels.model import ChannelModel
from pilotlab.simulation.channels.radio import TIMING_ERROR
from pilotlab.simulation.deployment.gain_map import GainMap
from pilotlab.simulation.drop import CROWD_SEED, DropSource

_SAMPLED_LINKS, _MOST_DROPS = 4000, 40
_MOST_FITTED_LAGS, _SAMPLED_POINTS = 256, 50


class Profile(NamedTuple):
    """E h(x + lag)·h(x)* at unit gain, by the lag from 0: in symbols, and in subcarriers."""

    in_time: Complex
    in_frequency: Complex


def at_lags(correlations: Complex, lags: Integer) -> Complex:
    values = correlations[np.abs(lags)]
    return np.where(lags < 0, values.conj(), values)


def _of_tones(powers: Real, cycles: Real, lags: int) -> Complex:
    """Return Σ power·exp(2πi·cycles·lag)."""
    terms, steps, sums = powers.ravel() + 0j, np.exp(2j * np.pi * cycles.ravel()), []
    for _ in range(lags):
        sums.append(terms.sum())
        terms *= steps
    return np.array(sums)


def scattered_profile(network: Network, lags: int) -> Profile:
    """That of a link's scattered part, counted from its first delay."""
    grid = grid_of(network)
    return Profile(
        over_time(network, np.arange(grid.symbols) * grid.symbol_s),
        over_frequency(network, np.arange(lags) * grid.spacing_hz),
    )


def _over_subcarriers(links: Links, weights: Real, lags: int) -> Complex:
    """Return the sum of the links' correlations at unit gain, with these weights."""
    spacing, found = grid_of(links.network).spacing_hz, np.zeros(lags, complex)
    if links.share > 0 and not clusters_of(links):
        found += _of_tones(links.share * weights, -spacing * arrivals(links).scattered, lags)
        found *= scattered_profile(links.network, lags).in_frequency
    if links.share < 1 or clusters_of(links):
        responses, delays = paths_of(links)
        powers = (
            power(responses).mean(axis=-1) * (weights / links.gains[0].clip(min=1e-300))[..., None]
        )
        found += _of_tones(powers[powers > 0], -spacing * delays[powers > 0], lags)
    return found


def _measured(values: Complex, lags: int) -> Complex:
    """Return the correlations along the last axis, as those of the tones that fit them best.

    The measured ones themselves need not belong to any covariance.
    """
    from scipy.optimize import nnls

    length, fitted = values.shape[-1], np.arange(min(values.shape[-1], _MOST_FITTED_LAGS))
    spectrum = power(np.fft.fft(values, 2 * length)).reshape(-1, 2 * length).sum(axis=0)
    measured = np.fft.ifft(spectrum)[fitted] / (length - fitted)
    cycles = np.arange(8 * len(fitted)) / (8 * len(fitted)) if length > 1 else np.zeros(1)
    tones, target = np.exp(2j * np.pi * np.outer(fitted, cycles)), measured / measured[0]
    powers, _ = nnls(
        np.vstack([tones.real, tones.imag]),
        np.append(target.real, target.imag),
        maxiter=100 * len(cycles),
    )
    return _of_tones(powers / powers.sum(), cycles, lags)


def _of_given_channels(gain_map: GainMap, network: Network, lags: int) -> tuple[Profile, Profile]:
    given = gain_map.channels
    assert given
    points = np.flatnonzero(gain_map.cell >= 0)
    points, grid = points[:: -(-len(points) // _SAMPLED_POINTS)], grid_of(network)
    slots = given.samples[points, : math.prod(given.grid), :, :4] + np.complex128(0)
    slots /= np.sqrt(gain_map.best_gains[points])[:, None, None, None]
    slots = np.moveaxis(slots, 1, -1).reshape(len(points), gain_map.stations, -1, *given.grid)
    is_own = gain_map.cell[points, None] == np.arange(gain_map.stations)
    late = np.sinc(2 * network[TIMING_ERROR] * grid.spacing_hz * np.arange(lags))
    own, others = (
        Profile(_measured(links.mT, grid.symbols), late * _measured(links, lags))
        for links in (slots[is_own], slots[~is_own] if slots[~is_own].any() else slots[is_own])
    )
    return own, others


def is_serving(links: Links) -> Boolean:
    """Whether a user's timing follows each link of one drop; (J, N)."""
    drop, stations = links.drop, np.arange(links.network.cells)
    numbers = np.broadcast_to(stations[:, None], drop.gains.shape)
    return drop.at_master(numbers).ravel() == links.stations[:, None]


@lru_cache(maxsize=2)
def average_profiles(model: ChannelModel, crowd: DropSource, lags: int) -> tuple[Profile, Profile]:
    """Return that of the serving links, and that of the strangers, who arrive later.

    A stranger counts by its gain over that of its own serving link.
    """
    network, gain_map = model.network, model.gain_map
    if model.fading.is_given and gain_map and gain_map.has_subcarriers:
        return _of_given_channels(gain_map, network, lags)
    sums, count = np.zeros((2, lags), complex), network.cells * network.user_cells * crowd.users
    for number in range(min(max(_SAMPLED_LINKS // count, 2), _MOST_DROPS)):
        links = model.links(crowd(CROWD_SEED, range(number, number + 1)), range(network.cells))
        shares = (links.gains[0] / links.drop.own_gains.ravel()).clip(max=1)
        is_own = is_serving(links)
        sums += [_over_subcarriers(links, shares * mask, lags) for mask in (is_own, ~is_own)]
    in_time = scattered_profile(network, lags).in_time
    own, others = (
        Profile(in_time, total / total[0].real) for total in (sums[0], sums[int(sums[1].any())])
    )
    return own, others
