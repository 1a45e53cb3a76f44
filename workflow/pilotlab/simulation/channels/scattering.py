"""Scattering around each user's bearing, at a linear array. Its covariances are Toeplitz."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from pilotlab.model.array_types import Complex, Integer, Real
from pilotlab.model.network import Network
from pilotlab.model.options import Option, Part, choice
from pilotlab.model.values import number, optional
from pilotlab.numerics import kernels
from pilotlab.numerics.streams import Streams
from pilotlab.simulation.channels.links import Links
from pilotlab.simulation.covariances.dense import Dense, toeplitz
from pilotlab.simulation.deployment.pathloss import HEIGHT

_SCATTERING = "fading = local_scattering or small_angle_scattering"
ANGULAR_SPREAD = Option("angular_spread_deg", 10.0, number(1, 90), takes=_SCATTERING)
ELEVATION_SPREAD: Option[float | None] = Option(
    "elevation_spread_deg", None, optional(number(0, 90)), takes="fading = local_scattering"
)
CORRELATION_FACTOR = Option(
    "correlation_factor",
    0.5,
    number(0, 1),
    title="Correlation factor, r",
    takes="fading = exponential",
)

CORRELATION_PHASE = choice(
    "correlation_phase",
    {"sine": Part(None, "the phase π·sin φ"), "bearing": Part(None, "the phase φ")},
    takes="fading = exponential",
)
_BEARINGS = 180  # from 0 to 90°, so the shape of a spectrum is that of the nearest half degree
_FITTING_STEPS = 200
_FAINTEST_WAVE = 1e-5  # of an even share of the power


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


def _sines(network: Network, sight_lines: Complex) -> Real:
    """Return the turn of the phase from one antenna to the next, over π."""
    bearings = np.angle(sight_lines)
    return bearings / np.pi if network[CORRELATION_PHASE] == "bearing" else np.sin(bearings)


def exponential_rows(network: Network, sight_lines: Complex) -> Complex:
    """R[m, n] = (r·exp(iπ·sin φ))^(n − m) for n ≥ m at the bearing φ, or with exp(iφ)."""
    lags = np.arange(network.antennas)
    return network[CORRELATION_FACTOR] ** lags * np.exp(
        1j * np.pi * np.outer(_sines(network, sight_lines), lags)
    )


def toeplitz_covariances(links: Links) -> Dense:
    return Dense(
        toeplitz(links.first_rows * links.scattered_gains[0, ..., None]), is_symmetric=True
    )


@lru_cache(maxsize=2)
def _spectra(first_rows: Callable[..., Complex], network: Network) -> tuple[Real, Integer, Integer]:
    """For each bearing from −90° to 90°, return the waves on a grid of sines around the bearing's.

    They are the amplitudes and the bins of the waves that have any power, and their number. Their
    powers are fitted to the covariance's first row, by accelerated alternating projections.
    """
    from scipy.fft import hfft, ihfft, next_fast_len

    bins = next_fast_len(max(3 * network.antennas, 64))
    bearings, lags = np.linspace(0, np.pi / 2, _BEARINGS + 1), np.arange(bins // 2 + 1)
    rows = first_rows(network.but(antennas=len(lags)), np.exp(1j * bearings))
    rows *= np.exp(-1j * np.pi * np.outer(np.sin(bearings), lags))
    powers = before = hfft(rows, bins).clip(min=0)
    for step in range(_FITTING_STEPS):
        correlations = ihfft(powers + step / (step + 3) * (powers - before))
        correlations[:, : network.antennas] = rows[:, : network.antennas]
        powers, before = hfft(correlations, bins).clip(min=0), powers
    powers[powers < _FAINTEST_WAVE] = 0
    powers = np.vstack([powers[:0:-1, -np.arange(bins)], powers])
    order = np.argsort(powers == 0, kind="stable")
    amplitudes = np.sqrt(
        np.take_along_axis(powers, order, axis=1) / powers.sum(axis=1, keepdims=True)
    )
    return amplitudes, order.astype(np.uint32), np.count_nonzero(powers, axis=1)


def by_spectra(links: Links, streams: Streams) -> Complex:
    """Draw sums of plane waves by an FFT. For one block, that is quicker than taking roots."""
    from scipy.fft import ifft  # it takes several rows at once, which NumPy's does not

    network, streams = links.network, streams.at(links.stations)
    table = _spectra(
        links.fading.first_rows,
        network.only((Network.antennas, ANGULAR_SPREAD, CORRELATION_FACTOR)),
    )
    shape = (*streams.shape, links.gains.shape[-1])
    sines, gains = (
        np.broadcast_to(v, shape).reshape(-1, shape[-1])
        for v in (_sines(network, links.sight_lines), links.scattered_gains)
    )
    rows = np.rint(_BEARINGS * (1 + np.arcsin(sines) / (np.pi / 2))).astype(int)
    sums = ifft(
        kernels.spectra.coloured(streams.states, rows, *table), norm="forward", overwrite_x=True
    )
    channels = kernels.spectra.steered(
        sums.reshape(sines.size, -1),
        np.sqrt(gains).ravel(),
        np.pi * sines.ravel(),
        network.antennas,
    )
    return channels.reshape(*shape, -1)
