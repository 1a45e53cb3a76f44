"""Detect from all access points together, with the gains (J, N) that the devices would have.

Each function takes one drop's Y (J, Q, M), and returns each device's activity: about 1, or 0.
"""

import numpy as np

from pilotlab.model.array_types import Complex, Real, adjoint
from pilotlab.numerics import kernels
from pilotlab.simulation.codes import Codebook
from pilotlab.simulation.detection.scores import LEAST_NOISE, Scores, matched_filter

_TOLERANCE, _MOST_SWEEPS = 1e-4, 300


def nnls(codes: Codebook, received: Complex, noise: float, gains: Real) -> Scores:
    """Minimise the sum of the access points' squared errors of the covariance."""
    excess = matched_filter(codes, received, received.shape[-1]) - noise
    norms = np.linalg.norm(gains, axis=0).clip(min=1e-300)
    unit = gains / norms
    system = codes.overlaps * (unit.T @ unit)
    fit = kernels.nnls.solve(
        system[None, None], (unit * excess).sum(0)[None, None], gains.sum(0)[None] > 0
    )
    return Scores(fit[0, 0] / norms)


def ml(codes: Codebook, received: Complex, noise: float, gains: Real) -> Scores:
    """Maximise the product of the access points' likelihoods, one device at a time."""
    samples, pilots = received @ adjoint(received) / received.shape[-1], codes.rows.T
    noises = np.maximum(noise, LEAST_NOISE * samples.trace(0, 1, 2).real)[:, None]
    samples, gains = samples / noises[..., None], gains / noises
    activities = np.zeros(gains.shape[1])
    for _ in range(_MOST_SWEEPS):
        used = np.flatnonzero(activities)
        covariances = (pilots[:, used] * (gains * activities)[:, None, used]) @ adjoint(
            pilots[:, used]
        )
        inverses = np.linalg.inv(covariances + np.eye(len(pilots)))
        whitened = inverses @ pilots
        a, b = (np.vecdot(whitened.mT, v.mT).real for v in (pilots, samples @ whitened))
        slopes = (gains * (b - a)).sum(axis=0) / (np.linalg.norm(gains * a, axis=0) + 1e-300)
        order = np.argsort(-slopes, kind="stable")
        order = order[(slopes[order] > _TOLERANCE) | (activities[order] > 0)]
        sweep = kernels.coordinate_descent.sweep_jointly
        if sweep(codes.rows, samples, gains, order, inverses, activities) < _TOLERANCE:
            return Scores(activities)
    return Scores(activities, unconverged=True)
