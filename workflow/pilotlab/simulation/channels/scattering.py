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
# Of width × antennas. From the second on, a correlation is below 10⁻¹⁶ at the lag 2M.
_HARDLY_FALLS, _DIED_AWAY = 3, 4.3
_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(16)


@lru_cache(maxsize=2)
def _angular_amplitudes(antennas: int, spread_deg: float) -> tuple[Real, Integer]:
    """For each nominal angle in ±90°: the roots of the powers in the FFT bins of sin(angle), and
    the start and stop of each run of bins that have any power."""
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
    changes = [np.flatnonzero(row) for row in np.diff(mass > 0, prepend=False, append=False)]
    runs = np.array([np.pad(row, (0, max(map(len, changes)) - len(row))) for row in changes])
    amplitudes = np.sqrt(mass / mass.sum(axis=-1, keepdims=True)).astype(np.float32)
    return amplitudes, runs.reshape(len(mass), -1, 2)


def _sum_waves(spectra: Complex, antennas: int) -> Complex:
    from scipy.fft import ifft  # it takes several rows at once, which NumPy's does not

    return np.asarray(ifft(spectra, norm="forward", overwrite_x=True)[:, :antennas])


def local_scattering(rng: np.random.Generator, network: Network, sight_lines: Complex) -> Complex:
    """Correlated fading at a half-wavelength linear array along the y axis; (D, J, N, M).

    E[h_l·conj(h_m)] = E[exp(iπ(l − m)·sin(φ + δ))], with φ the user's bearing and δ Gaussian.
    The channel is a sum of plane waves on a fine grid of sin(angle), which is one FFT.
    """
    bearing = np.arctan2(sight_lines.imag, np.abs(sight_lines.real))
    step = np.rint((bearing / np.pi + 0.5) * _ANGLE_STEPS).astype(int)
    amplitudes, runs = _angular_amplitudes(network.antennas, network[ANGULAR_SPREAD])
    white = kernels.normals.complex_normal(rng, np.diff(runs[step]).sum(), dtype=np.complex64)
    waves = kernels.spectra.spread(white, amplitudes, runs, step.ravel())
    return _sum_waves(waves, network.antennas).reshape(*step.shape, -1)


def _few_waves(white: Complex, widths: Real, antennas: int) -> Complex:
    """At broadside: the Gauss–Hermite waves that are exact if the correlation hardly falls."""
    amplitudes = (np.sqrt(_WEIGHTS / _WEIGHTS.sum()) * white[:, : len(_NODES)]).ravel()
    slopes, starts = np.outer(widths, _NODES).ravel(), len(_NODES) * np.arange(len(widths) + 1)
    at_centre = np.angle(amplitudes) + slopes * (antennas - 1) / 2
    return kernels.plane_waves.superpose(
        starts, np.abs(amplitudes), at_centre, slopes / np.pi, 0 * slopes, antennas, 1
    )


def _lasting_roots(widths: Real, antennas: int) -> Real:
    """The root of the spectrum of a correlation that has not died away at the lag 2M."""
    spectra = np.fft.irfft(np.exp(-0.5 * np.outer(widths, np.arange(2 * antennas + 1)) ** 2))
    return np.asarray(np.sqrt(spectra.clip(min=0)))


def small_angle_scattering(
    rng: np.random.Generator, network: Network, sight_lines: Complex
) -> Complex:
    """The textbook's approximation of `local_scattering`: the waves' sines are Gaussian.

    E[conj(h_a)·h_b] = exp(iπδ·sin φ − (πδs·cos φ)²/2), with δ = b − a. Its spectrum weights an
    FFT of waves.
    """
    antennas, bearings = network.antennas, np.angle(sight_lines).ravel()
    widths = np.pi * np.radians(network[ANGULAR_SPREAD]) * np.abs(np.cos(bearings))
    bins, lags = 4 * antennas, widths * antennas
    drawn = len(widths), max(bins, len(_NODES))
    white = kernels.normals.complex_normal(rng, *drawn, dtype=np.complex64)
    narrow = np.flatnonzero(lags < _HARDLY_FALLS)
    lasting = np.flatnonzero((lags >= _HARDLY_FALLS) & (lags < _DIED_AWAY))
    waves = kernels.spectra.weighed_by_gaussians(
        white, widths.clip(min=_DIED_AWAY / antennas), bins
    )
    waves[lasting] = _lasting_roots(widths[lasting], antennas) * white[lasting, :bins]
    channels = _sum_waves(waves, antennas)
    channels[narrow] = _few_waves(white[narrow], widths[narrow], antennas)
    steered = kernels.spectra.steered(channels, np.pi * np.sin(bearings))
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
