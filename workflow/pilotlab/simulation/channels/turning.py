"""A channel that turns during the pilot, and ages until the data are sent.

Symbol t of a pilot lies at q = t − (Q − 1)/2. A path with the delay τ and the Doppler shift ν is
turned there by exp(2πi·q·(ν·Δt − (τ − τ₀ + δ)·Δf)). τ₀ is the mean delay of the user's serving
link, and δ the error of its timing advance. docs/reference/radios.md has the whole model.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache, reduce

import numpy as np

from pilotlab.model.array_types import Complex, Real, phasors
from pilotlab.model.network import Network
from pilotlab.numerics.streams import Streams
from pilotlab.simulation.channels.blocks import Blocks
from pilotlab.simulation.channels.links import Links
from pilotlab.simulation.channels.radio import (
    DATA_DELAY,
    DELAY_SPREAD,
    FREQUENCY_STEP,
    LIGHT_SPEED,
    TIME_STEP,
    doppler_hz,
    symbol_places,
)

_NEGLIGIBLE = 1e-12  # of a link's power

# H in the middle of the pilot, H of the data, and the training signal without its noise.
Turned = tuple[Complex, Complex, Complex]


@lru_cache(maxsize=4)
def _modes(network: Network) -> Complex:
    """Return L (Q + 1, modes), with L·Lᴴ the correlation between the pilot's symbols and the data.

    It is that of an exponential delay profile, times Jakes's. L is a pivoted Cholesky factor whose
    first mode is the channel at q = 0.
    """
    from scipy.special import j0

    places = np.array([0, *symbol_places(network)[:, 0], 0])
    times = np.append(places[:-1] * network[TIME_STEP], network[DATA_DELAY])
    spread = 2j * np.pi * network[DELAY_SPREAD] * network[FREQUENCY_STEP]
    rest = j0(2 * np.pi * doppler_hz(network) * (times[:, None] - times))
    rest, modes = rest / (1 + spread * (places[:, None] - places)), []
    while (left := rest.diagonal().real).max() > _NEGLIGIBLE:
        pivot = np.argmax(left > 0.9 * left.max())  # so that no rounding settles a tie
        modes.append(rest[:, pivot] / np.sqrt(left[pivot]))
        rest = rest - np.outer(modes[-1], modes[-1].conj())
    return np.array(modes).T[1:]


def _mean_delays(links: Links) -> Real:
    """Return that of each link's paths, or else the delay along its straight line; (D, J, N)."""
    if not links.fading.is_traced or links.waves.delays is None:
        return links.distances / LIGHT_SPEED
    waves = links.waves
    return np.bincount(waves.links, waves.shares * waves.delays, links.gains.size).reshape(
        links.gains.shape
    )


def _offsets(links: Links, mean_delays: Callable[[Links], Real]) -> Real:
    """Return δ − τ₀ of each user; (D, 1, N)."""
    stations = np.arange(links.network.cells)
    of_all = links if len(stations) == len(links.stations) else replace(links, stations=stations)
    return (
        links.timing_errors - links.drop.at_master(mean_delays(of_all)).reshape(len(links.drop), -1)
    )[:, None]


def _turns(network: Network, delays: Real, uniforms: Real) -> tuple[Complex, Complex]:
    """Give each path a Doppler shift. Return its factors at the pilot's symbols and the data."""
    shifts = doppler_hz(network) * np.cos(2 * np.pi * uniforms, dtype=np.float32)
    slopes = 2 * np.pi * (shifts * network[TIME_STEP] - delays * network[FREQUENCY_STEP])
    return phasors(slopes[..., None] * symbol_places(network)[:, 0]), phasors(
        2 * np.pi * shifts * network[DATA_DELAY]
    )


def _waves(links: Links, streams: Streams, delays: Real, offsets: Real) -> Turned:
    waves, weights, users = links.waves, links.wave_weights(streams), links.gains.shape[-1]
    of_waves = delays.ravel()[waves.links] if waves.delays is None else waves.delays
    of_waves = of_waves + np.broadcast_to(offsets, delays.shape).ravel()[waves.links]
    uniforms = links.uniform_by_wave(streams.of("Doppler"))
    at_symbols, at_data = _turns(links.network, of_waves[:, None], uniforms)
    codes = links.drop.pilots.mT[waves.links // delays[0].size, waves.links % users]
    signal = links.superposed(weights[..., None] * at_symbols * codes[:, None], users)[:, :, 0]
    channels = links.superposed(weights)
    is_aged = doppler_hz(links.network) and links.network[DATA_DELAY]
    return channels, links.superposed(weights * at_data) if is_aged else channels, signal


def _scattering(links: Links, streams: Streams, first_delays: Real) -> Turned:
    """Add independent draws to the channel in the middle of the pilot, mode by mode."""
    network, channels = links.network, links.fading.run(links, streams.of("scattering"))
    steps = first_delays[:, :, None] * network[FREQUENCY_STEP]
    codes = links.drop.pilots[:, None] * np.exp(-2j * np.pi * symbol_places(network) * steps)
    first, *others = _modes(network).T
    data, signal = first[-1] * channels, first[:-1, None] * (codes @ channels)
    for number, mode in enumerate(others):
        drawn = links.fading.run(links, streams.of(f"mode {number}"))
        data += mode[-1] * drawn
        signal += mode[:-1, None] * (codes @ drawn)
    return channels, data, signal


def _as_blocks(links: Links, streams: Streams, *parts: Turned) -> Blocks:
    sums = (reduce(np.add, terms) for terms in zip(*parts, strict=True))
    return Blocks(
        links, streams, *(s if links.array_errors is None else s * links.array_errors for s in sums)
    )


def turning(links: Links, streams: Streams) -> Blocks:
    """Draw such channels. In the middle of the pilot they are what `standing_still` would give."""
    delays, parts = _mean_delays(links), []
    offsets = _offsets(links, _mean_delays) - links.share * links.network[DELAY_SPREAD]
    if links.share > 0:
        parts.append(_scattering(links, streams, delays + offsets))
    if links.share < 1:
        parts.append(_waves(links, streams, delays, offsets))
    return _as_blocks(links, streams, *parts)


def turning_clusters(links: Links, streams: Streams) -> Blocks:
    """A scenario's clusters are paths with responses of their own, and get fresh phases."""
    given = links.gain_map and links.gain_map.channels
    assert given and given.clusters is not None and given.delays is not None
    places, streams_at = (
        (links.points, links.stations[:, None]),
        streams.of("clusters").at(links.stations),
    )
    totals, mean_delays = given.power_and_delay
    clusters, delays = given.clusters[places], given.delays[places]
    offsets = _offsets(links, lambda of_all: mean_delays[of_all.points, of_all.stations[:, None]])
    weights = np.sqrt(links.gains / totals[places])[..., None] * streams_at.phasors(
        *delays.shape[2:]
    )
    at_symbols, at_data = _turns(
        links.network, delays + offsets[..., None], streams_at.uniform(*delays.shape[2:])
    )
    both = (np.stack([weights, weights * at_data], axis=3).astype(np.complex64) @ clusters).astype(
        complex
    )
    sent = weights[..., None] * at_symbols * links.drop.pilots.mT[:, None, :, None]
    flat = sent.astype(np.complex64).reshape(*sent.shape[:2], -1, sent.shape[-1])
    signal = flat.mT @ clusters.reshape(*clusters.shape[:2], -1, clusters.shape[-1])
    return _as_blocks(links, streams, (both[..., 0, :], both[..., 1, :], signal.astype(complex)))
