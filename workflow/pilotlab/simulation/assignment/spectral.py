"""Assignment by angular spectra: users who share a pilot should arrive from different angles.

With the powers Φ of the estimates in each bin, from `bin_estimates`, a station is left with the
noise and errors Z = 1 + Σ (S − Φ). A user's SINR is taken as M times the mean of Φ/Z over its
station's bins, and the search raises Σ log(1 + SINR).
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pilotlab.model.array_types import Integer, Real
from pilotlab.simulation.assignment.bin_estimates import BinEstimates

SWEEPS = 4
_NUDGE = 1e-6  # in the objective


@dataclass(frozen=True)
class Score:
    objective: float
    weights: Real  # (J, B): what a unit of Φ adds to an own user's SINR
    prices: Real  # (J, B): what a unit of error takes from the objective


def score(estimates: BinEstimates, heard: Real, antennas: int) -> Score:
    """`heard` is Σ S over all users, (J, B)."""
    residual = 1 + (heard - estimates.total).clip(min=0)
    weights = antennas / heard.shape[1] / residual
    sinr = weights[:, None] @ estimates.own
    prices = (estimates.own / (1 + sinr)).sum(axis=-1) * weights / residual
    return Score(float(np.log1p(sinr).sum()), weights, prices)


def merits(others: BinEstimates, now: Score, cell: int, powers: Real) -> Real:
    """The objective, but for a constant, if one user of a silent cell sends one code; (K, codes).

    `powers` is S of the cell's users, (J, B, K). Z stays as it is now, and errors pay its price.
    """
    inverses, drains, own_losses = others.joining(cell)
    errors = powers[..., None] * inverses[:, :, None]
    errors += 1
    np.divide(powers[..., None], errors, out=errors)
    gained = now.weights[cell, :, None, None] * powers[cell, ..., None] * inverses[cell, :, None]
    before = (now.weights[:, None] @ others.own)[:, 0, :, None, None]
    after = (before - own_losses(errors, now.weights)).clip(min=0)
    charges = np.einsum("jbc,jbkc->kc", now.prices[..., None] * (1 + drains), errors)
    own = np.log1p((gained * errors[cell]).sum(axis=0))
    return np.asarray(own + np.log1p(after).sum(axis=(0, 1)) - charges)


def search(
    spectra: Real, estimate: Callable[[Integer], BinEstimates], antennas: int, start: Integer
) -> Integer:
    """The best codes (J, K) that are met while each cell in turn solves a linear assignment.

    `spectra` is S over the uplink's noise, (J, B, N).
    """
    from scipy.optimize import linear_sum_assignment

    (cells, users), heard = start.shape, spectra.sum(axis=-1)
    held, now, settled = start, score(estimate(start), heard, antennas), 0
    best, highest = held, now.objective
    for cell in list(range(cells)) * SWEEPS:
        changed = held.copy()
        changed[cell] = -1
        powers = spectra[..., cell * users : (cell + 1) * users]
        table = merits(estimate(changed), now, cell, powers)
        # Symmetric codebooks have exact ties. A fixed nudge decides them, where rounding would
        # decide differently on each CPU.
        table += _NUDGE * np.sin(np.arange(table.size) ** 2).reshape(table.shape)
        changed[cell] = linear_sum_assignment(table, maximize=True)[1]
        if (changed != held).any():
            held, now, settled = changed, score(estimate(changed), heard, antennas), 0
        elif (settled := settled + 1) == cells:
            break
        if now.objective > highest + _NUDGE:
            best, highest = held, now.objective
    return best
