"""Scattering around each user's bearing, at a linear array. Fading here has unit power."""

from functools import lru_cache

import numpy as np

from pilotlab.model.array_types import Complex, Integer, Real, adjoint
from pilotlab.model.network import Network
from pilotlab.model.options import Option
from pilotlab.model.values import number, optional
from pilotlab.numerics import kernels
from pilotlab.simulation.deployment.pathloss import HEIGHT

ANGULAR_SPREAD = Option("angular_spread_deg", 10.0, number(1, 90), stored_at_default=True)
ELEVATION_SPREAD: Option[float | None] = Option(
    "elevation_spread_deg", None, optional(number(0, 90))
)
MAX_SERIES_TERMS = 20_000_000

_LOADING = 1e-12  # of a covariance's trace, which gives a singular one a Cholesky factor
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


def toeplitz(first_rows: Complex) -> Complex:
    """Return the Hermitian Toeplitz matrices (…, M, M) of these rows."""
    places = np.arange(first_rows.shape[-1])
    lags = np.concatenate([first_rows, first_rows[..., :0:-1].conj()], axis=-1)
    return np.asarray(lags[..., places - places[:, None]])


def roots_of(covariances: Complex) -> Complex:
    """Return F with Fᴴ·F = R."""
    loading = np.maximum(_LOADING * covariances.trace(0, -2, -1).real, 1e-300)[..., None, None]
    return adjoint(np.linalg.cholesky(covariances + loading * np.eye(covariances.shape[-1])))


def draw_coloured(rng: np.random.Generator, roots: Complex, blocks: int) -> Complex:
    """Return Gaussian rows (blocks, J, N, M), whose covariances have these roots."""
    white = kernels.normals.complex_normal(rng, blocks, *roots.shape[:-1])
    return kernels.clusters.multiply(white, roots)


def local_scattering(rng: np.random.Generator, network: Network, sight_lines: Complex) -> Complex:
    """Correlated fading at a half-wavelength linear array along the y axis; (D, J, N, M).

    E[h_l·conj(h_m)] = E[exp(iπ(l − m)·sin(φ + δ))], with φ the user's bearing and δ Gaussian.
    The channel is a sum of plane waves on a fine grid of sin(angle), which is one FFT.
    """
    if network[ELEVATION_SPREAD] is not None:
        by_station = sight_lines.reshape(-1, sight_lines.shape[-1])  # which bounds the memory
        roots = (roots_of(toeplitz(local_rows(network, lines))) for lines in by_station)
        return np.array([draw_coloured(rng, each[None], 1) for each in roots]).reshape(
            *sight_lines.shape, -1
        )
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


def _highest_orders(antennas: int, *spreads_deg: float) -> list[int]:
    """Those beyond which the spreads, or the Bessel functions themselves, leave nothing."""
    reach = np.pi * (antennas - 1)
    most = reach + 14 * np.cbrt(reach)
    return [int(min(most, 8 / np.radians(spread) if spread else most)) for spread in spreads_deg]


def series_terms(network: Network) -> int:
    spreads = network[ANGULAR_SPREAD], network[ELEVATION_SPREAD] or 0
    across, up = _highest_orders(network.antennas, *spreads)
    return network.antennas * (2 * across + 1) * (up + 1)


@lru_cache(maxsize=2)
def _double_series(antennas: int, azimuth_deg: float, elevation_deg: float) -> Real:
    """Return the factor of exp(i·p·φ)·cos(q·θ) in the correlation at each lag δ; (q, p, δ).

    sin φ·cos θ is the mean of sin(φ + θ) and sin(φ − θ), and each has its Jacobi–Anger expansion.
    """
    from scipy.special import jv

    across, up = _highest_orders(antennas, azimuth_deg, elevation_deg)
    p, q = np.arange(-across, across + 1), np.arange(up + 1)[:, None]
    most = (across + up) // 2 + 1
    bessels = jv(np.arange(-most, most + 1)[:, None], np.pi / 2 * np.arange(antennas))
    spread = np.exp(
        -((p * np.radians(azimuth_deg)) ** 2 + (q * np.radians(elevation_deg)) ** 2) / 2
    )
    weights = spread * ((p + q) % 2 == 0) * np.where(q, 2, 1)
    return np.asarray(
        weights[..., None] * bessels[most + (p + q) // 2] * bessels[most + (p - q) // 2]
    )


def _rows_with_elevation(network: Network, sight_lines: Complex, spread_deg: float) -> Complex:
    """The first row is E exp(iπδ·sin φ·cos θ), for Gaussian angles. Sight lines are in metres."""
    terms = _double_series(network.antennas, network[ANGULAR_SPREAD], spread_deg)
    elevations = np.arctan2(network[HEIGHT], np.abs(sight_lines))
    by_order = np.tensordot(np.cos(np.outer(elevations, np.arange(len(terms)))), terms, 1)
    turns = np.outer(np.angle(sight_lines), np.arange(terms.shape[1]) - terms.shape[1] // 2)
    return np.asarray(
        (np.cos(turns)[:, None] @ by_order + 1j * (np.sin(turns)[:, None] @ by_order))[:, 0]
    )


def local_rows(network: Network, sight_lines: Complex) -> Complex:
    """By the Jacobi–Anger expansion, a covariance's first row is Σ Jₙ(πδ)·exp(inφ − n²s²/2)."""
    if (spread_deg := network[ELEVATION_SPREAD]) is not None:
        return _rows_with_elevation(network, sight_lines, spread_deg)
    orders, terms = _bessel_series(network.antennas, network[ANGULAR_SPREAD])
    return np.asarray(np.exp(1j * orders * np.angle(sight_lines)).T @ terms)


def small_angle_rows(network: Network, sight_lines: Complex) -> Complex:
    lags, spread = np.pi * np.arange(network.antennas), np.radians(network[ANGULAR_SPREAD])
    bearings = np.angle(sight_lines)[:, None]
    exponents = 1j * lags * np.sin(bearings) - (lags * spread * np.cos(bearings)) ** 2 / 2
    return np.asarray(np.exp(exponents))
