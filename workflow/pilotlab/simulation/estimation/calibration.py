"""Calibrate an array blindly, by the phases that make one training signal's spectrum sharpest.

This is the autofocus by least entropy of imaging radars. It finds the phase errors up to a linear
phase across the array, which only shifts all angles alike.
"""

import numpy as np

from pilotlab.model.array_types import Complex, power
from pilotlab.simulation.channels.arrays import array_shape
from pilotlab.simulation.channels.radio import PHASE_ERROR
from pilotlab.simulation.covariances.angular_bins import AngularBins
from pilotlab.simulation.estimation.observation import Observation

_STEPS = 10
_QUIET = 0.1  # of the mean power: bins below it all count as empty
_ABOVE_NOISE = 4  # the power at which a direction of Y counts half
_OWN_ERROR_DEG = 8  # that the autofocus leaves. Errors much below it are better left alone.
_SMALL_ERROR_DEG = 30  # up to it, the array is nearly in focus to begin with


def _directions(received: Complex) -> Complex:
    """Return Y's rows made orthogonal, the strongest first, and equal in norm above the noise."""
    powers, mixing = np.linalg.eigh(received @ received.conj().mT)
    powers, mixing = powers[..., ::-1, None].clip(min=0), mixing[..., ::-1]
    rows = mixing.conj().mT @ received / np.sqrt(powers + _ABOVE_NOISE * received.shape[-1])
    return np.asarray(rows)


def _unit(values: Complex) -> Complex:
    sizes = np.abs(values)
    return np.asarray(np.divide(values, sizes, out=np.ones_like(values), where=sizes > 0))


def autofocus(received: Complex, columns: int, rows: int, is_near: bool) -> Complex:
    """Return the factors (…, 1, M) that undo the errors, from Y (…, Q, M) with noise of power 1."""
    from scipy.fft import fftn, ifftn

    grids = _directions(received).astype(np.complex64).reshape(*received.shape[:-1], columns, rows)
    axes = (-2, -1) if rows > 1 else (-2,)
    fine = [2 * grids.shape[axis] for axis in axes]
    # Unless it `is_near` its focus, start by making the strongest direction one plane wave.
    conjugates = grids.conj()
    phases = _unit(conjugates[..., :1, :, :]) if not is_near else np.ones(1, np.complex64)
    for _ in range(_STEPS):
        spectra = fftn(grids * phases, fine, axes)
        powers = power(spectra).sum(axis=-3, keepdims=True)
        spectra *= np.log1p(powers / (_QUIET * powers.mean((-2, -1), keepdims=True) + 1e-30))
        sharpened = ifftn(spectra, axes=axes, overwrite_x=True)[..., :columns, :rows]
        phases = _unit((sharpened * conjugates).sum(axis=-3, keepdims=True))
    return _unit(phases.astype(complex).reshape(*received.shape[:-2], 1, -1))


def calibrated_bins(observation: Observation) -> AngularBins:
    """Return the stations' bins. They know how large their phase errors are, but not the errors."""
    network, received = observation.network, observation.received
    shape, deviation = array_shape(network), network[PHASE_ERROR]
    if not deviation:
        return AngularBins(*shape)
    is_near = not isinstance(deviation, str) and deviation <= _SMALL_ERROR_DEG
    phases = autofocus(received / np.sqrt(observation.noise[..., None]), *shape, is_near)
    if is_near:
        trust = 1 / (1 + (_OWN_ERROR_DEG / float(deviation)) ** 2)
        phases = np.exp(1j * trust * np.angle(phases))
    return AngularBins(*shape, phases)
