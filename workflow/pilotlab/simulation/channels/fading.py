"""The table of fading models. Each draws channels (D, J, N, M) of unit gain."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from pilotlab.model.array_types import Complex, Integer, Real
from pilotlab.model.network import Network
from pilotlab.model.options import Option, Part, choice
from pilotlab.model.values import number
from pilotlab.numerics import kernels
from pilotlab.simulation.channels.covariances import Covariances
from pilotlab.simulation.channels.toeplitz import ToeplitzCovariances

ANGULAR_SPREAD = Option("angular_spread_deg", 10.0, number(1, 90), stored_at_default=True)

_ANGLE_STEPS = 360  # nominal angles are rounded to half a degree
_FAINTEST_WAVE = 1e-5  # of an even share of the power
_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(16)


def rayleigh(rng: np.random.Generator, network: Network, sight_lines: Complex) -> Complex:
    """Independent CN(0, 1) fading at every antenna; (D, J, N, M)."""
    return kernels.normals.complex_normal(rng, *sight_lines.shape, network.antennas)


@lru_cache(maxsize=2)
def _angular_amplitudes(antennas: int, spread_deg: float) -> tuple[Real, Integer, Integer]:
    """For each nominal angle in ±90°: the roots of the powers in the FFT bins of sin(angle), those
    bins, and how many have any power. These come first."""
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
    mass[mass < _FAINTEST_WAVE / bins] = 0
    order = np.argsort(mass == 0, axis=-1, kind="stable")
    amplitudes = np.sqrt(np.take_along_axis(mass, order, -1) / mass.sum(axis=-1, keepdims=True))
    return amplitudes, order.astype(np.uint16), np.count_nonzero(mass, axis=-1)


def local_scattering(rng: np.random.Generator, network: Network, sight_lines: Complex) -> Complex:
    """Correlated fading at a half-wavelength linear array along the y axis; (D, J, N, M).

    E[h_l·conj(h_m)] = E[exp(iπ(l − m)·sin(φ + δ))], with φ the user's bearing and δ Gaussian.
    The channel is a sum of plane waves on a fine grid of sin(angle), which is one FFT.
    """
    from scipy.fft import ifft  # it takes several rows at once, which NumPy's does not

    bearing = np.arctan2(sight_lines.imag, np.abs(sight_lines.real))
    step = np.rint((bearing / np.pi + 0.5) * _ANGLE_STEPS).astype(int)
    amplitudes, bins, counts = _angular_amplitudes(network.antennas, network[ANGULAR_SPREAD])
    white = kernels.normals.complex_normal(rng, counts[step].sum())
    waves = kernels.waves.spread(white, amplitudes, bins, counts, step.ravel())
    channels: Complex = ifft(waves, norm="forward", overwrite_x=True)[:, : network.antennas]
    return channels.astype(complex).reshape(*step.shape, -1)


def small_angle_scattering(
    rng: np.random.Generator, network: Network, sight_lines: Complex
) -> Complex:
    """The textbook's approximation of `local_scattering`: the waves' sines are Gaussian.

    E[conj(h_a)·h_b] = exp(iπδ·sin φ − (πδs·cos φ)²/2), with δ = b − a. Where that dies away along
    the array, its spectrum weights an FFT of waves. Elsewhere a few Gauss–Hermite waves are exact.
    """
    antennas, bearings = network.antennas, np.angle(sight_lines)[..., None]
    centres = np.pi * np.sin(bearings)
    widths = np.pi * np.radians(network[ANGULAR_SPREAD]) * np.abs(np.cos(bearings))
    lags = np.arange(2 * antennas + 1)
    spectra = np.fft.irfft(np.exp(-0.5 * (widths * lags) ** 2))
    white = kernels.normals.complex_normal(rng, *sight_lines.shape, max(4 * antennas, len(_NODES)))
    waves = np.sqrt(spectra.clip(min=0)) * white[..., : 4 * antennas]
    channels: Complex = np.fft.ifft(waves, norm="forward")[..., :antennas]
    narrow = widths[..., 0] * antennas < 3
    steering = np.exp(1j * widths[narrow, None] * np.outer(_NODES, lags[:antennas]))
    amplitudes = np.sqrt(_WEIGHTS / _WEIGHTS.sum()) * white[narrow, : len(_NODES)]
    channels[narrow] = (amplitudes[:, None] @ steering)[:, 0]
    channels *= np.exp(1j * centres * lags[:antennas])
    return channels


@lru_cache(maxsize=2)
def _bessel_series(antennas: int, spread_deg: float) -> tuple[Real, Real]:
    from scipy.special import jv

    spread = np.radians(spread_deg)
    orders = np.arange(-int(9 / spread), int(9 / spread) + 1)[:, None]
    return orders, np.exp(-0.5 * (orders * spread) ** 2) * jv(orders, np.pi * np.arange(antennas))


def _local_covariances(network: Network, gains: Real, sight_lines: Complex) -> Covariances:
    """By the Jacobi–Anger expansion, a first row is Σ Jₙ(πδ)·exp(inφ − n²s²/2)."""
    orders, terms = _bessel_series(network.antennas, network[ANGULAR_SPREAD])
    return ToeplitzCovariances(gains, np.exp(1j * orders * np.angle(sight_lines)).T @ terms)


def _small_angle_covariances(network: Network, gains: Real, sight_lines: Complex) -> Covariances:
    lags, spread = np.pi * np.arange(network.antennas), np.radians(network[ANGULAR_SPREAD])
    bearings = np.angle(sight_lines)[:, None]
    exponents = 1j * lags * np.sin(bearings) - (lags * spread * np.cos(bearings)) ** 2 / 2
    return ToeplitzCovariances(gains, np.exp(exponents))


@dataclass(frozen=True)
class Fading(Part[Callable[[np.random.Generator, Network, Complex], Complex]]):
    """`run` draws one fading block for many drops at once."""

    # From one station's gains and sight lines, each (N,). None if the antennas are uncorrelated.
    covariances: Callable[[Network, Real, Complex], Covariances] | None = None


FADING_MODELS = {
    "rayleigh": Fading(rayleigh, "Rayleigh fading"),
    "local_scattering": Fading(
        local_scattering, "local scattering", (ANGULAR_SPREAD,), _local_covariances
    ),
    "small_angle_scattering": Fading(
        small_angle_scattering, "small angles", (ANGULAR_SPREAD,), _small_angle_covariances
    ),
}
FADING = choice("fading", FADING_MODELS, stored_at_default=True)


def is_correlated(network: Network) -> bool:
    return FADING.chosen(network).covariances is not None
