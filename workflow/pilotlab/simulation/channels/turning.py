"""A channel that turns during the pilot, and ages until the data are sent.

Symbol t of a pilot lies at q = t − (Q − 1)/2. A path with the delay τ and the Doppler shift ν is
turned there by exp(2πi·q·(ν·Δt − (τ − τ₀ + δ)·Δf)). τ₀ is the mean delay of the user's serving
link, and δ the error of its timing advance. docs/reference/radios.md has the whole model.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.random import Generator

from pilotlab.model.array_types import Complex, Real, phasors
from pilotlab.model.network import Network
from pilotlab.numerics import kernels
from pilotlab.simulation.channels.arrays import array_shape
from pilotlab.simulation.channels.fading import (
    draw_scattered,
    is_traced,
    scattered_share,
    steady_waves,
)
from pilotlab.simulation.channels.plane_waves import PlaneWaves
from pilotlab.simulation.channels.radio import (
    DATA_DELAY,
    DELAY_SPREAD,
    FREQUENCY_STEP,
    LIGHT_SPEED,
    TIME_STEP,
    doppler_hz,
    symbol_places,
)
from pilotlab.simulation.channels.samples import clusters_of
from pilotlab.simulation.deployment.interface import LargeScaleFading
from pilotlab.simulation.deployment.pathloss import HEIGHT
from pilotlab.simulation.deployment.scenarios import SCENARIO

_NEGLIGIBLE = 1e-12  # of a link's power

# H in the middle of the pilot, H of the data, and the training signal without its noise.
Turned = tuple[Complex, Complex, Complex]


@dataclass(frozen=True)
class _Turning:
    network: Network
    links: LargeScaleFading
    pilots: Complex  # (D, Q, N)
    rng: Generator  # for what a still channel would not draw, so that it keeps all that it does

    def offsets(self, mean_delays: Real) -> Real:
        """Return δ − τ₀ of each user, (D, 1, N), from the mean delay of each link."""
        assert self.links.timing_errors is not None
        serving = self.links.at_own_station(mean_delays).reshape(len(mean_delays), -1)
        return np.asarray((self.links.timing_errors - serving)[:, None])

    def paths(self, delays: Real) -> tuple[Real, Real]:
        """Draw each path's Doppler shift. Return its turn a symbol, and its turn until the data."""
        network = self.network
        shifts = doppler_hz(network) * np.cos(2 * np.pi * self.rng.random(delays.shape))
        slopes = shifts * network[TIME_STEP] - delays * network[FREQUENCY_STEP]
        return 2 * np.pi * slopes, 2 * np.pi * shifts * network[DATA_DELAY]

    def waves(self, waves: PlaneWaves, phases: Real, delays: Real) -> Turned:
        slopes, ageing = self.paths(delays)
        channels, signal = kernels.plane_waves.superpose_turning(
            *(waves.starts, waves.amplitudes, phases, waves.u, waves.v, *array_shape(self.network)),
            *(slopes, phasors(ageing) if ageing.any() else np.empty(0, complex), self.pilots),
        )
        training, *aged = channels.reshape(len(channels), *self.links.gains.shape, -1)
        signal = signal.reshape(*training.shape[:2], *signal.shape[1:])
        return training, aged[0] if aged else training, signal

    def scattering(self, training: Complex, first_delays: Real) -> Turned:
        """Add independent draws to the channel in the middle of the pilot, mode by mode."""
        first, *others = _modes(self.network).T
        steps = first_delays[:, :, None] * self.network[FREQUENCY_STEP]
        codes = self.pilots[:, None] * np.exp(-2j * np.pi * symbol_places(self.network) * steps)
        data, signal = first[-1] * training, first[:-1, None] * (codes @ training)
        for mode in others:
            channels = draw_scattered(self.rng, self.network, self.links)
            data += mode[-1] * channels
            signal += mode[:-1, None] * (codes @ channels)
        return training, data, signal

    def clusters(self, rng: Generator) -> Turned:
        """A scenario's clusters are paths with responses of their own, and get fresh phases."""
        found = []
        for drop, (gains, pilots) in enumerate(zip(self.links.gains, self.pilots, strict=True)):
            clusters, delays = clusters_of(self.links, drop)
            powers = np.vecdot(clusters, clusters).real.astype(float) / self.network.antennas
            total = powers.sum(axis=-1).clip(min=1e-300)
            mean_delays = (powers * delays).sum(axis=-1) / total
            offsets = self.offsets(np.broadcast_to(mean_delays, self.links.gains.shape))[drop]
            slopes, ageing = self.paths(delays + offsets[..., None])
            weights = np.sqrt(gains / total)[..., None] * phasors(
                2 * np.pi * rng.random(delays.shape)
            )
            both = np.stack([weights, weights * phasors(ageing)], axis=2)
            turned = np.exp(1j * symbol_places(self.network)[..., None] * slopes[:, None])
            sent = pilots[..., None] * weights[:, None] * turned  # (J, Q, N, C)
            sums = both.astype(np.complex64) @ clusters
            sent = sent.astype(np.complex64).reshape(*sent.shape[:2], -1)
            signal = sent @ clusters.reshape(len(clusters), -1, clusters.shape[-1])
            found.append((sums[:, :, 0], sums[:, :, 1], signal))
        training, data, signals = (np.array(part, complex) for part in zip(*found, strict=True))
        return training, data, signals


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


def _link_delays(network: Network, links: LargeScaleFading, waves: PlaneWaves | None) -> Real:
    """Return the mean delay of each link's paths, or that of its straight line; (D, J, N)."""
    if not (is_traced(network) and waves and waves.delays is not None):
        return np.asarray(
            np.hypot(np.abs(links.sight_lines) * links.unit_m, network[HEIGHT]) / LIGHT_SPEED
        )
    sums = (
        np.bincount(waves.links, waves.amplitudes**2 * factor, links.gains.size)
        for factor in (waves.delays, 1)
    )
    return np.asarray(next(sums) / next(sums).clip(min=1e-300)).reshape(links.gains.shape)


def draw_turning(
    rng: Generator, network: Network, links: LargeScaleFading, pilots: Complex
) -> Turned:
    """Draw one fading block. Without a scenario, H at q = 0 is what `draw_channels` would give."""
    turning = _Turning(network, links, pilots, rng.spawn(1)[0])
    if network[SCENARIO]:
        return turning.clusters(rng)
    share, parts, waves = scattered_share(network), [], None
    if share < 1 or is_traced(network):
        waves = steady_waves(network, links, np.arange(network.cells), share=1 - share or 1)
    delays = _link_delays(network, links, waves)
    offsets = turning.offsets(delays + share * network[DELAY_SPREAD])
    if share > 0:
        parts.append(turning.scattering(draw_scattered(rng, network, links), delays + offsets))
    if share < 1 and waves:
        of_waves = delays.ravel()[waves.links] if waves.delays is None else waves.delays
        of_waves = of_waves + np.broadcast_to(offsets, delays.shape).ravel()[waves.links]
        parts.append(turning.waves(waves, 2 * np.pi * rng.random(len(of_waves)), of_waves))
    training, data, signal = (sum(terms[1:], terms[0]) for terms in zip(*parts, strict=True))
    return training, data, signal
