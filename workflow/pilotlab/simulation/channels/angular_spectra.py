"""Each link's power by angle: S(ω) = a(ω)ᴴ·R·a(ω), with Hann-tapered unit steering vectors a.

R depends only on the lag between two antennas, so S is the DFT of the tapered correlations.
"""

import numpy as np

from pilotlab.model.array_types import Complex, Real
from pilotlab.numerics import kernels
from pilotlab.simulation.channels.arrays import array_shape
from pilotlab.simulation.channels.links import Links

_SCATTERING_BINS = 64  # up to 100 antennas. Beyond, beams narrow, and the bins grow in proportion.


def _taper(antennas: int) -> Real:
    return np.sin(np.pi * (np.arange(antennas) + 0.5) / antennas) ** 2


def _transformed(correlations: Complex, bins: int) -> Complex:
    """Along the last axis, which holds the lags from 1 − n to n − 1 of n antennas."""
    lags = correlations.shape[-1]
    antennas = (lags + 1) // 2
    taper = _taper(antennas)
    start = (1 - antennas) % bins  # so that a lag's place is the lag, modulo the bins
    padded = np.zeros((*correlations.shape[:-1], -(-(start + lags) // bins) * bins), complex)
    window = np.correlate(taper, taper, "full") / (taper @ taper)
    padded[..., start : start + lags] = correlations * window
    return np.fft.fft(padded.reshape(*padded.shape[:-1], -1, bins).sum(axis=-2))


def _correlations(links: Links) -> Complex:
    """Return those between antennas at unit gain; (J·N, lag of columns, lag of rows)."""
    (columns, rows), share = array_shape(links.network), links.share
    found = np.zeros((links.gains.size, 2 * columns - 1, 2 * rows - 1), complex)
    if links.fading.first_rows:
        later = links.first_rows.reshape(len(found), -1)
        found[..., 0] = share * np.hstack([later[:, :0:-1].conj(), later])
    else:
        found[:, columns - 1, rows - 1] = share
    if share < 1:
        waves = links.waves
        powers = (1 - share) * waves.shares[:, None] + 0j
        found += kernels.plane_waves.superpose(
            waves.starts, waves.u, waves.v, powers, *found.shape[1:]
        ).reshape(found.shape)
    return found


def _of_any_covariances(links: Links) -> Real:
    """These need not depend on the lag alone, so take the DFT on both sides."""
    taper = np.outer(*map(_taper, array_shape(links.network)))
    matrices = links.scattering.at_antennas().reshape(-1, *taper.shape, *taper.shape)
    tapered = matrices * np.multiply.outer(taper, taper) / (taper**2).sum()
    both = np.fft.ifft2(np.fft.fft2(tapered), axes=(1, 2), norm="forward")
    return np.einsum("nabab->nab", both) / links.gains.reshape(-1, 1, 1).clip(min=1e-300)


def angular_spectra(links: Links) -> Real:
    """Return those of the links of one drop, at unit gain; (J, bin, N)."""
    fading, (columns, rows) = links.fading, array_shape(links.network)
    if fading.allows_shortcut and links.share == 1:
        return np.ones_like(links.gains[0, :, None])
    if fading.first_rows and links.share == 1:  # a plane wave would need a bin for each antenna
        columns = _SCATTERING_BINS * max(columns, 100) // 100
    if fading.first_rows or links.share < 1 or fading.is_traced:
        spectra = _transformed(_transformed(_correlations(links).mT, columns).mT, rows)
    else:
        spectra = _of_any_covariances(links)
    return spectra.real.reshape(*links.gains.shape[1:], -1).mT.clip(min=0)
