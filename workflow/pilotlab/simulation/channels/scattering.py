"""Scattering around each user's bearing, at a linear array. Fading here has unit power."""

from functools import lru_cache

import numpy as np

from pilotlab.model.array_types import Complex, Integer, Real
from pilotlab.model.network import Network
from pilotlab.model.options import Option
from pilotlab.model.values import number
from pilotlab.numerics import kernels

ANGULAR_SPREAD = Option("angular_spread_deg", 10.0, number(1, 90), stored_at_default=True)

_ANGLE_STEPS = 360  # nominal angles are rounded to half a degree
_FAINTEST_WAVE = 1e-5  # of an even share of the power
_DIED_AWAY = 4.3  # width × antennas, from which a correlation is below 10⁻¹⁶ at the lag 2M
_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(16)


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
    waves = kernels.spectra.spread(white, amplitudes, bins, counts, step.ravel())
    channels: Complex = ifft(waves, norm="forward", overwrite_x=True)[:, : network.antennas]
    return channels.reshape(*step.shape, -1)


def _narrow_channel(white: Complex, width: float, antennas: int) -> Complex:
    """At broadside, for a correlation exp(−(width·lag)²/2) that lasts along the array."""
    if width * antennas < 3:  # a few Gauss–Hermite waves are then exact
        amplitudes = np.sqrt(_WEIGHTS / _WEIGHTS.sum()) * white[: len(_NODES)]
        return np.asarray(amplitudes @ np.exp(1j * width * np.outer(_NODES, np.arange(antennas))))
    spectrum = np.fft.irfft(np.exp(-0.5 * (width * np.arange(2 * antennas + 1)) ** 2))
    waves = np.sqrt(spectrum.clip(min=0)) * white[: 4 * antennas]
    return np.fft.ifft(waves, norm="forward")[:antennas]


def small_angle_scattering(
    rng: np.random.Generator, network: Network, sight_lines: Complex
) -> Complex:
    """The textbook's approximation of `local_scattering`: the waves' sines are Gaussian.

    E[conj(h_a)·h_b] = exp(iπδ·sin φ − (πδs·cos φ)²/2), with δ = b − a. Its spectrum weights an
    FFT of waves.
    """
    from scipy.fft import ifft

    antennas, bearings = network.antennas, np.angle(sight_lines).ravel()
    widths = np.pi * np.radians(network[ANGULAR_SPREAD]) * np.abs(np.cos(bearings))
    white = kernels.normals.complex_normal(rng, len(widths), max(4 * antennas, len(_NODES)))
    narrow = np.flatnonzero(widths * antennas < _DIED_AWAY)
    few_waves = [_narrow_channel(white[link], widths[link], antennas) for link in narrow]
    waves = np.ascontiguousarray(white[:, : 4 * antennas])
    kernels.spectra.weigh_by_gaussians(waves, np.maximum(widths, _DIED_AWAY / antennas))
    channels = ifft(waves, norm="forward", overwrite_x=True)
    for link, channel in zip(narrow, few_waves, strict=True):
        channels[link, :antennas] = channel
    steered = kernels.spectra.steered(channels, np.pi * np.sin(bearings), antennas)
    return steered.reshape(*sight_lines.shape, antennas)


@lru_cache(maxsize=2)
def _bessel_series(antennas: int, spread_deg: float) -> tuple[Real, Real]:
    from scipy.special import jv

    spread = np.radians(spread_deg)
    orders = np.arange(-int(9 / spread), int(9 / spread) + 1)[:, None]
    return orders, np.exp(-0.5 * (orders * spread) ** 2) * jv(orders, np.pi * np.arange(antennas))


def local_rows(network: Network, sight_lines: Complex) -> Complex:
    """By the Jacobi–Anger expansion, a covariance's first row is Σ Jₙ(πδ)·exp(inφ − n²s²/2)."""
    orders, terms = _bessel_series(network.antennas, network[ANGULAR_SPREAD])
    return np.asarray(np.exp(1j * orders * np.angle(sight_lines)).T @ terms)


def small_angle_rows(network: Network, sight_lines: Complex) -> Complex:
    lags, spread = np.pi * np.arange(network.antennas), np.radians(network[ANGULAR_SPREAD])
    bearings = np.angle(sight_lines)[:, None]
    exponents = 1j * lags * np.sin(bearings) - (lags * spread * np.cos(bearings)) ** 2 / 2
    return np.asarray(np.exp(exponents))
