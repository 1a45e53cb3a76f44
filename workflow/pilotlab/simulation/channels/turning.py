"""A channel that turns during the pilot, and ages until the data are sent.

This is one tile and one place of data. Symbol t of the pilot lies q = t − (Q − 1)/2 steps from its
middle, in time and in frequency.
"""

from functools import lru_cache, reduce

import numpy as np

from pilotlab.model.array_types import Complex, Real, phasors
from pilotlab.model.network import Network
from pilotlab.numerics.linalg import pivoted_factor
from pilotlab.numerics.streams import Streams
from pilotlab.simulation.channels.arrivals import (
    arrivals,
    cluster_responses,
    doppler_shifts,
    over_frequency,
    over_time,
)
from pilotlab.simulation.channels.blocks import Blocks
from pilotlab.simulation.channels.links import Links
from pilotlab.simulation.channels.radio import (
    DATA_DELAY,
    FREQUENCY_STEP,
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

    Its first mode is the channel at q = 0.
    """
    places = np.array([0, *symbol_places(network)[:, 0], 0])
    times = np.append(places[:-1] * network[TIME_STEP], network[DATA_DELAY])

    def column(at: int) -> Complex:
        hertz = (places - places[at]) * network[FREQUENCY_STEP]
        return over_time(network, times - times[at]) * over_frequency(network, hertz)

    return pivoted_factor(column, len(places), _NEGLIGIBLE)[1:]


def _turns(network: Network, delays: Real, uniforms: Real) -> tuple[Complex, Complex]:
    """Give each path a Doppler shift. Return its factors at the pilot's symbols and the data."""
    shifts = doppler_shifts(network, uniforms)
    slopes = 2 * np.pi * (shifts * network[TIME_STEP] - delays * network[FREQUENCY_STEP])
    return phasors(slopes[..., None] * symbol_places(network)[:, 0]), phasors(
        2 * np.pi * shifts * network[DATA_DELAY]
    )


def _waves(links: Links, streams: Streams, delays: Real) -> Turned:
    waves, weights, users = links.waves, links.wave_weights(streams), links.gains.shape[-1]
    uniforms = links.uniform_by_wave(streams.of("Doppler"))
    at_symbols, at_data = _turns(links.network, delays[:, None], uniforms)
    codes = links.drop.pilots.mT[waves.links // links.gains[0].size, waves.links % users]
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
    delays, parts = arrivals(links), []
    if links.share > 0:
        parts.append(_scattering(links, streams, delays.scattered))
    if links.share < 1:
        parts.append(_waves(links, streams, delays.of_paths))
    return _as_blocks(links, streams, *parts)


def turning_clusters(links: Links, streams: Streams) -> Blocks:
    """A scenario's clusters get fresh phases."""
    (clusters, scales), delays = cluster_responses(links), arrivals(links).of_paths
    streams_at = streams.of("clusters").at(links.stations)
    weights = scales * streams_at.phasors(*delays.shape[2:])
    at_symbols, at_data = _turns(links.network, delays, streams_at.uniform(*delays.shape[2:]))
    both = (np.stack([weights, weights * at_data], axis=3).astype(np.complex64) @ clusters).astype(
        complex
    )
    sent = weights[..., None] * at_symbols * links.drop.pilots.mT[:, None, :, None]
    flat = sent.astype(np.complex64).reshape(*sent.shape[:2], -1, sent.shape[-1])
    signal = flat.mT @ clusters.reshape(*clusters.shape[:2], -1, clusters.shape[-1])
    return _as_blocks(links, streams, (both[..., 0, :], both[..., 1, :], signal.astype(complex)))
