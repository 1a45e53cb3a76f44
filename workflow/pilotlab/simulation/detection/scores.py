"""The detectors' formulas. Each takes codes P (Q, N) of norm one, and gives scores (…, N)."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from pilotlab.model.array_types import Boolean, Complex, Real, adjoint, power
from pilotlab.numerics import kernels
from pilotlab.simulation.codes import Codebook

MOST_SWEEPS = 3000  # of `ml`
AMP_STEPS, _AMP_DAMPING = 50, 0.3
_VALUES_AT_ONCE = 1_000_000
# Of the received power. With less noise than this, rounding would decide the fit.
LEAST_NOISE = 1e-10


class Scores(NamedTuple):
    values: Real  # (…, N)
    unconverged: Boolean | bool = False  # (…): the fit stopped at its limit of steps


def _spans(codes: Codebook, values_each: int) -> Iterator[slice]:
    """Cut the codes into parts whose products stay small."""
    size = max(_VALUES_AT_ONCE // values_each, 1)
    return (slice(first, first + size) for first in range(0, len(codes.rows), size))


def _narrowed(received: Complex) -> Complex:
    """Return R with R·Rᴴ = Y·Yᴴ. It has at most Q columns, and ends in a triangle of zeros."""
    upper = np.linalg.qr(adjoint(received[..., ::-1, :]), mode="r")
    return adjoint(np.asarray(upper))[..., ::-1, :]


def matched_filter(codes: Codebook, received: Complex, antennas: int) -> Real:
    """Return pᴴ·S·p, with S = Y·Yᴴ/M."""
    *stations, symbols, columns = received.shape
    rows = adjoint(_narrowed(received) if columns > symbols else received).reshape(-1, symbols)
    parts = (
        power(rows @ codes.rows[span].T).reshape(*stations, min(symbols, columns), -1).sum(axis=-2)
        for span in _spans(codes, len(rows))
    )
    return np.asarray(np.concatenate([*parts], axis=-1) / antennas)


def nnls(codes: Codebook, received: Complex, antennas: int, noise: float) -> Scores:
    """Return the ĝ ≥ 0 that minimises ‖S − σ²·I − P·diag(ĝ)·Pᴴ‖_F."""
    excess = matched_filter(codes, received, antennas) - noise
    flat = excess.reshape(1, -1, excess.shape[-1])
    fit = kernels.nnls.solve(codes.overlaps[None, None], flat, np.ones(flat.shape[1:], bool))
    return Scores(fit.reshape(excess.shape))


def ml(codes: Codebook, received: Complex, antennas: int, noise: float) -> Scores:
    """Return ĝ ≥ 0 at a local maximum of the likelihood. The loudest codes go first."""
    roots = _narrowed(received).reshape(-1, received.shape[-2], min(received.shape[-2:]))
    orders = np.argsort(-matched_filter(codes, roots, antennas), kind="stable")
    noises = np.maximum(noise, LEAST_NOISE * power(roots).sum(axis=(1, 2)) / antennas)[:, None]
    scaled = roots / np.sqrt(antennas * noises[..., None])
    gains, unconverged = kernels.coordinate_descent.fit_gains(
        codes.rows, scaled, orders, MOST_SWEEPS
    )
    stations = received.shape[:-2]
    return Scores((noises * gains).reshape(*stations, -1), unconverged.reshape(stations))


def amp(
    codes: Codebook,
    received: Complex,
    antennas: int,
    gains: Real,
    activity: float,
    together: Callable[[Real], Real],
) -> Real:
    """Return the log-likelihood ratios of approximate message passing, after Liu and Yu (2018).

    Their steps diverge on short pilots. So the estimate and the residual are damped, and the
    Onsager term is a scalar. docs/reference/activity.md has the equations.

    Every step stays in the row space of Y, so at most Q columns are needed. Access points
    that detect `together` take their beliefs from the sum of their ratios.
    """
    from scipy.special import expit, logit

    signal = _narrowed(received) if received.shape[-1] > received.shape[-2] else received
    *stations, symbols, columns = signal.shape
    # The damped estimate of the channels, and what the undamped one explains of the signal.
    channels = np.zeros((*stations, len(codes.rows), columns), complex)
    explained, scaled_residual = np.zeros_like(signal), np.zeros_like(signal)
    variance = activity * gains.sum(axis=-1, keepdims=True) / symbols  # of what is unexplained
    precision, ratios = np.zeros_like(variance), np.empty(gains.shape)
    for step in range(AMP_STEPS):
        damping = _AMP_DAMPING if step else 1
        residual = signal - explained + variance[..., None] * scaled_residual
        left = power(residual).sum(axis=(-2, -1))[..., None] / (symbols * antennas) + 1e-150
        scaled_residual += damping * (residual / left[..., None] - scaled_residual)
        precision += damping * (1 / left - precision)
        noise, explained = 1 / precision, np.zeros_like(signal)
        variance *= 1 - damping
        for span in _spans(codes, signal.size // symbols):
            g, rows = gains[..., span], codes.rows[span]
            seen = channels[..., span, :] + rows.conj() @ (noise[..., None] * scaled_residual)
            share, energy = g / (g + noise), power(seen).sum(axis=-1)
            ratios[..., span] = share * energy / noise - antennas * np.log1p(g / noise)
            belief = expit(together(ratios[..., span]) + logit(activity))
            estimate = (share * belief)[..., None] * seen
            explained += rows.T @ estimate
            channels[..., span, :] += _AMP_DAMPING * (estimate - channels[..., span, :])
            doubt = share * belief * (noise + share * (1 - belief) * energy / antennas)
            variance += damping * doubt.sum(axis=-1, keepdims=True) / symbols
    return ratios
