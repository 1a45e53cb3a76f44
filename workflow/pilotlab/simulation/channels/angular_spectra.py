"""Each link's power by angle: S(ω) = a(ω)ᴴ·R·a(ω), with Hann-tapered unit steering vectors a.

R depends only on the lag between two antennas, so S is the DFT of the tapered correlations.
"""

import numpy as np

from pilotlab.model.array_types import Complex, Real, power
from pilotlab.model.network import Network
from pilotlab.numerics import kernels
from pilotlab.simulation.channels.arrays import array_shape
from pilotlab.simulation.channels.fading import (
    fading_of,
    has_angles,
    is_given,
    scattered_share,
    sight_lines_at_arrays,
    steady_waves,
)
from pilotlab.simulation.channels.samples import samples_at
from pilotlab.simulation.deployment.interface import LargeScaleFading

_SCATTERING_BINS = 64  # up to 100 antennas. Beyond, beams narrow, and the bins grow in proportion.


def spectrum_shape(network: Network) -> tuple[int, int]:
    """The bins along the array's columns and rows. A plane wave needs one for each antenna."""
    if not has_angles(network):
        return 1, 1
    if scattered_share(network) == 1 and fading_of(network).first_rows:
        return _SCATTERING_BINS * max(network.antennas, 100) // 100, 1
    return array_shape(network)


def _taper(antennas: int) -> Real:
    return np.sin(np.pi * (np.arange(antennas) + 0.5) / antennas) ** 2


def _of_samples(network: Network, links: LargeScaleFading, station: int) -> Real:
    """Given channels need not depend on the lag alone, so take their periodogram; (N, bins)."""
    samples, taper = samples_at(links, station), np.outer(*map(_taper, array_shape(network)))
    grids = samples.reshape(*samples.shape[:2], *taper.shape) * taper / np.linalg.norm(taper)
    gains = power(samples).mean(axis=(1, 2)).clip(min=1e-300)
    return np.asarray(
        power(np.fft.fft2(grids)).mean(axis=1).reshape(len(gains), -1) / gains[:, None]
    )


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


def _correlations(network: Network, links: LargeScaleFading, station: int) -> Complex:
    """Between antennas, at unit gain; (N, lag of columns, lag of rows)."""
    (columns, rows), share = array_shape(network), scattered_share(network)
    gains = links.gains[0, station]
    found = np.zeros((len(gains), 2 * columns - 1, 2 * rows - 1), complex)
    if first_rows := fading_of(network).first_rows:
        later = first_rows(network, sight_lines_at_arrays(network, links)[0, station])
        found[..., 0] = share * np.hstack([later[:, :0:-1].conj(), later])
    else:
        found[:, columns - 1, rows - 1] = share
    if share < 1:
        waves = steady_waves(network, links, np.array([station]))
        steady = kernels.plane_waves.superpose(
            waves.starts, waves.amplitudes**2, 0 * waves.u, waves.u, waves.v, *found.shape[1:]
        )
        found += (steady / np.where(gains > 0, gains, 1)[:, None]).reshape(found.shape)
    return found


def angular_spectra(network: Network, links: LargeScaleFading) -> Real:
    """Of the links of one drop, at unit gain; (station, bin, N)."""
    columns, rows = spectrum_shape(network)
    spectra = np.ones((network.cells, columns * rows, links.gains.shape[-1]))
    for station in range(network.cells) if has_angles(network) else ():
        if is_given(network):
            spectra[station] = _of_samples(network, links, station).T
            continue
        across = _transformed(_correlations(network, links, station).swapaxes(1, 2), columns)
        both = _transformed(across.swapaxes(1, 2), rows)
        spectra[station] = both.real.reshape(len(both), -1).T.clip(min=0)
    return spectra
