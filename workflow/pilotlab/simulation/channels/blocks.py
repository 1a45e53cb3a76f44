"""Fading blocks: the true channels, and the training signal that they bring to each station."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from operator import iadd

from pilotlab.model.array_types import Complex, Real, adjoint, power
from pilotlab.numerics import kernels
from pilotlab.numerics.linalg import amplitudes_and_noise, linear_estimates
from pilotlab.numerics.streams import Streams
from pilotlab.simulation.channels.links import Links


@dataclass(frozen=True, eq=False)
class Blocks:
    """B fading blocks of some links. The channels are (B, J, N, T), without any powers."""

    links: Links
    streams: Streams  # one for each block
    channels: Complex  # in the middle of the pilot
    data_channels: Complex
    signal: Complex  # (B, J, Q, T). It is Y once the receiver has had it.
    # If T < M: each own user's energy in the other directions, (B, J, K). All of it is error.
    left_out: Callable[[], Real | float] = float
    # If T < M and all antennas were drawn: the data's channels there, and U of Y = L·U.
    unreduced: tuple[Complex, Complex] | None = None

    def at_antennas(self, beams: Complex) -> tuple[Complex, Complex]:
        """Return the data's channels and these beams, with all M antennas."""
        if not self.unreduced:
            return self.data_channels, beams
        channels, bases = self.unreduced
        return channels, adjoint(beams.conj().mT @ bases)


def standing_still(links: Links, streams: Streams) -> Blocks:
    """Draw channels that are the same for all of a pilot's symbols, and for the data."""
    parts = [links.fading.run(links, streams.of("scattering"))] if links.share > 0 else []
    if links.means is not None:
        parts.append(links.means)
    elif links.share < 1:
        parts.append(links.superposed(links.wave_weights(streams)))
    channels = reduce(iadd, parts)
    if links.array_errors is not None:
        channels *= links.array_errors
    return Blocks(links, streams, channels, channels, links.drop.pilots[:, None] @ channels)


def as_they_are(blocks: Blocks) -> Blocks:
    return blocks


def in_row_space(blocks: Blocks) -> Blocks:
    """Write Y = L·U, and keep L and H·Uᴴ. They are enough for any beam in the row space of Y."""
    factors, bases = kernels.gram_schmidt.row_space(blocks.signal)
    links, conjugate = blocks.links, adjoint(bases)
    inside = blocks.channels @ conjugate

    def left_out() -> Real:
        return power(links.of_own_users(blocks.channels) - links.of_own_users(inside) @ bases).sum(
            axis=-1
        )

    is_still = blocks.data_channels is blocks.channels
    return Blocks(
        links,
        blocks.streams,
        inside,
        inside if is_still else blocks.data_channels @ conjugate,
        factors,
        left_out,
        (blocks.data_channels, bases),
    )


def by_the_shortcut(links: Links, streams: Streams) -> Blocks:
    """Draw what `in_row_space` would keep, noise included, at a cost that is free of M.

    It is exact for Rayleigh fading at an ideal radio.
    """
    network = links.network
    pilots = links.drop.pilots[:, None]
    at_stations = streams.of("shortcut").at(links.stations)
    amplitudes = amplitudes_and_noise(links.gains, network.training_noise)
    received, transposed = kernels.shortcut.draw(
        at_stations.states, pilots, amplitudes, network.antennas
    )

    def left_out() -> Real:
        """In each of the other M − Q directions, a channel has the variance of its MMSE error."""
        _, shares = linear_estimates(
            pilots, links.gains, network.training_noise, pilots[..., :1], links.own
        )
        energies = kernels.variates.gammas(
            at_stations.of("left out").states,
            shares.shape[-1],
            network.antennas - network.pilot_length,
        )
        return (
            links.of_own_users(links.gains)
            * (1 - shares).clip(min=0)
            * energies.reshape(*at_stations.shape, -1)
        )

    return Blocks(links, streams, channels := transposed.mT, channels, received, left_out)
