"""Search for the codes with the least NMSE behind one bit, on the paper's hexagons."""

import numpy as np
from scipy.optimize import minimize

import pilotlab

SEED = 1001  # of the search's drops, which the study does not simulate
NOISE = 1e-3


def sampled_gains(cells, users, drops=200):
    """Return them over (drop, station, user), as a function for the powers gets to see them."""
    seen = []

    def full_power(gains):
        seen.append(gains.reshape(cells, -1))
        return np.ones((cells, users))

    call = {"drops": drops, "seed": SEED, "network": {"cells": cells}, "uplink_power": full_power}
    pilotlab.simulate("gaussian", "mr", users, **call)
    return np.array(seen)


def error_and_slope(codes, gains, is_own):
    """Return the own users' mean NMSE by the arcsine law, and its gradient in the codes (Q, N)."""
    heard = codes * np.sqrt(gains)[:, :, None]
    levels = np.sqrt((abs(heard) ** 2).sum(axis=-1, keepdims=True) + NOISE / len(codes))
    heard, apart = heard / levels, 1 - np.eye(len(codes))
    inputs = (heard @ heard.conj().mT * apart).view(float)
    outputs = np.arcsin(inputs).view(complex) + np.pi / 2 * (1 - apart)
    solved = np.linalg.solve(outputs, heard * is_own[:, None])

    of_inputs = ((solved @ solved.conj().mT * apart).view(float) / np.sqrt(1 - inputs**2)).view(
        complex
    )
    of_heard = 2 * (of_inputs @ heard - solved)
    of_heard -= heard * np.vecdot(heard, of_heard).real[..., None]
    slope = (of_heard / levels * np.sqrt(gains)[:, :, None]).sum(axis=(0, 1))
    count = len(gains) * is_own.sum()
    return 1 - np.vdot(heard, solved).real / count, slope / count


def searched(cells, pilot_length, users):
    gains, is_own = sampled_gains(cells, users), np.eye(cells).repeat(users, axis=1)

    def objective(parts):
        raw = parts.view(complex).reshape(pilot_length, -1)
        codes = raw / (norms := np.linalg.norm(raw, axis=0))
        error, slope = error_and_slope(codes, gains, is_own)
        slope -= codes * np.vecdot(codes.T, slope.T).real
        return error, (slope / norms).ravel().view(float)

    starts = np.random.default_rng(SEED).normal(size=(3, 2 * pilot_length * cells * users))
    found = (
        minimize(objective, x, method="L-BFGS-B", jac=True, options={"maxiter": 150})
        for x in starts
    )
    best = min(found, key=lambda result: result.fun).x.view(complex)
    return best.reshape(pilot_length, cells, users).swapaxes(0, 1)
