"""Pilot planning: share out one orthonormal basis, as an operator would."""

import numpy as np

from pilotlab.codebooks.request import Request, share_fourier_basis
from pilotlab.model.array_types import Complex, Integer, Real, adjoint

_STEPS = 200_000
_COOLING_STEPS_PER_CODE = 1500
_LEAKAGE = 0.07  # tuned at the paper's settings, on seed 100


def coupling(request: Request) -> Real:
    """Cells whose places are unknown all count as neighbours."""
    return request.deployment.coupling() if request.deployment else 1 - np.eye(request.cells)


def share_out(request: Request) -> Integer:
    """Each cell's pilots, (J, codes). All are used equally, and annealed to keep sharers apart.

    Equal use makes the number of co-pilot pairs least. Each move lets two cells trade a pilot,
    which keeps it so.
    """
    cells, pilot_length, codes = request.shape
    held = np.arange(cells * codes).reshape(cells, codes) % pilot_length
    costs = coupling(request)
    pair_costs = costs[~np.eye(cells, dtype=bool)]
    if not pair_costs.size or np.allclose(pair_costs, pair_costs[0]) or codes == pilot_length:
        return held  # every balanced plan is as good

    uses = np.zeros((pilot_length, cells))
    uses[held, np.arange(cells)[:, None]] = 1
    exposure = uses @ costs  # [pilot, cell]: the cost of that pilot there
    rng = request.rng("planned")
    steps = int(_STEPS * min(request.effort, 20)) + 1
    cooling = np.geomspace(0.4, 0.005, min(_COOLING_STEPS_PER_CODE * held.size, steps))
    moves = rng.integers((cells, cells, codes, codes), size=(steps, 4)).tolist()
    tolerated = np.resize(cooling, steps) * rng.exponential(size=steps)
    cost, least, best = 0.0, 0.0, held.copy()
    for (a, b, slot_a, slot_b), allowance in zip(moves, tolerated, strict=True):
        p, q = held[a, slot_a], held[b, slot_b]
        if uses[p, b] or uses[q, a]:
            continue
        change = exposure[q, a] - exposure[p, a] + exposure[p, b] - exposure[q, b] - 2 * costs[a, b]
        if change < allowance:
            held[a, slot_a], held[b, slot_b] = q, p
            uses[p, a], uses[p, b], uses[q, a], uses[q, b] = 0, 1, 1, 0
            exposure[p] += costs[b] - costs[a]
            exposure[q] += costs[a] - costs[b]
            if (cost := cost + change) < least - 1e-9:
                least, best = cost, held.copy()
    return np.sort(best, axis=1)


def planned(request: Request) -> Complex:
    return share_fourier_basis(request.pilot_length, share_out(request))


def tilted(request: Request) -> Complex:
    """`planned`, with each cell's basis turned so that a code leaks about 7% into the others.

    Near K = Q, shared pilots give the best mean rate and unbiased ones the best outage rate. A
    small turn gives up a little of the first for some of the second.
    """
    cells, pilot_length, _ = request.shape
    turns = request.rng("tilted").random((cells, pilot_length, pilot_length))
    upper = np.triu(np.exp(2j * np.pi * turns), 1)
    angles, axes = np.linalg.eigh(upper + adjoint(upper))
    angles *= np.sqrt(_LEAKAGE / max(pilot_length - 1, 1))
    rotations = (axes * np.exp(1j * angles)[:, None]) @ adjoint(axes)
    basis = share_fourier_basis(pilot_length, [range(pilot_length)])
    turned: Complex = basis @ rotations @ adjoint(basis) @ planned(request)
    return turned
