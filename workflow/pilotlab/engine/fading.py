"""Small-scale fading and uplink training: Y = P·H + W at every station."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from pilotlab.arrays import Complex, Real, adjoint
from pilotlab.config.network import Network
from pilotlab.engine import kernels
from pilotlab.engine.layout import Links
from pilotlab.engine.streams import complex_normal

_ANGLE_STEPS = 360  # nominal angles are rounded to half a degree


@dataclass(frozen=True)
class Training:
    """What the stations receive, and the true channels in the same basis."""

    received: Complex  # Y or L, (D, J, Q, T)
    channels: Complex  # H or H·Uᴴ, (D, J, N, T)

    def reduced(self) -> "Training":
        """Write Y = L·U and keep (L, H·Uᴴ): enough for any beam in the row space of Y."""
        basis, triangle = np.linalg.qr(adjoint(self.received))
        return Training(adjoint(triangle), self.channels @ basis)


def rayleigh(rng: np.random.Generator, network: Network, sight_lines: Complex) -> Complex:
    """Independent CN(0, 1) fading at every antenna; (D, J, N, M)."""
    return complex_normal(rng, *sight_lines.shape, network.antennas)


@lru_cache(maxsize=2)
def _angular_amplitudes(antennas: int, spread_deg: float) -> Real:
    """The root of the power in each FFT bin of sin(angle), for each nominal angle in ±90°."""
    from scipy.special import ndtr

    bins = max(4 * antennas, 256)
    edges = np.arcsin(np.clip((2 * np.arange(bins + 2) - 1) / bins - 1, -1, 1))
    nominal = np.linspace(-np.pi / 2, np.pi / 2, _ANGLE_STEPS + 1)[:, None]
    spread = np.radians(spread_deg)
    # A linear array cannot tell φ from π − φ, nor from either plus whole turns.
    below = sum(
        ndtr((turn + edges - nominal) / spread) - ndtr((turn + np.pi - edges - nominal) / spread)
        for turn in 2 * np.pi * np.arange(-2, 2)
    )
    mass = np.diff(below).clip(min=0)
    mass[:, 0] += mass[:, -1]  # sin(angle) = ±1 is one bin
    mass = np.fft.ifftshift(mass[:, :-1], axes=-1)
    amplitudes: Real = np.sqrt(mass / mass.sum(axis=-1, keepdims=True))
    return amplitudes


def local_scattering(rng: np.random.Generator, network: Network, sight_lines: Complex) -> Complex:
    """Correlated fading at a half-wavelength linear array along the y axis; (D, J, N, M).

    E[h_l·conj(h_m)] = E[exp(iπ(l − m)·sin(φ + δ))], with φ the user's bearing and δ Gaussian.
    The channel is a sum of plane waves on a fine grid of sin(angle), which is one FFT.
    """
    bearing = np.arctan2(sight_lines.imag, np.abs(sight_lines.real))
    step = np.rint((bearing / np.pi + 0.5) * _ANGLE_STEPS).astype(int)
    amplitudes = _angular_amplitudes(network.antennas, network.angular_spread_deg)[step]
    waves = amplitudes * complex_normal(rng, *amplitudes.shape)
    return np.fft.ifft(waves, norm="forward")[..., : network.antennas]


FADING: dict[str, Callable[[np.random.Generator, Network, Complex], Complex]] = {
    "rayleigh": rayleigh,
    "local_scattering": local_scattering,
}


def draw_antennas(
    rng: np.random.Generator, network: Network, pilots: Complex, links: Links
) -> Training:
    """Draw H and W at all M antennas."""
    channels = np.sqrt(links.gains)[..., None] * FADING[network.fading](
        rng, network, links.sight_lines
    )
    noise = complex_normal(rng, *channels.shape[:2], network.pilot_length, network.antennas)
    return Training(pilots[:, None] @ channels + np.sqrt(network.uplink_noise) * noise, channels)


def draw_shortcut(
    rng: np.random.Generator, network: Network, pilots: Complex, links: Links
) -> Training:
    """Draw (L, H·Uᴴ) directly, at a cost free of M. Exact for Rayleigh fading."""
    received, transposed = kernels.shortcut.draw(
        rng, pilots, links.gains, network.uplink_noise, network.antennas
    )
    return Training(received, transposed.swapaxes(-1, -2))


SAMPLERS = {"shortcut": draw_shortcut, "antennas": draw_antennas}
