"""Can any codebook beat shared orthogonal pilots, once cells assign their codes?

PYTHONPATH=tests python benchmarks/joint_design.py

All J·Q codes are free vectors, orthogonal nowhere. They climb the gradient of the users' rates
under the local plan, from unbiased and from random bases. The result is then simulated, with that
plan and with one learned for it, and the better counts. The design uses seed 100, the test seed 1.
"""

import numpy as np
from threadpoolctl import threadpool_limits

import pilotlab
from cases import parts_of
from pilotlab.model.array_types import adjoint, power, unit_columns
from pilotlab.model.network import Network
from pilotlab.simulation import engine
from pilotlab.simulation.assembly import assemble
from pilotlab.simulation.assignment.local import LocalPlan
from pilotlab.simulation.codes import pilots_sent
from pilotlab.simulation.parts import Parts

NETWORK, STEPS, CROWD = Network(), 800, 3000
CELLS, LENGTH = NETWORK.cells, NETWORK.pilot_length


def utility(P: np.ndarray, G: np.ndarray, fairness: float) -> tuple[float, np.ndarray]:
    """Σ rate^(1 − fairness)/(1 − fairness) under full-pilot ZF, and its gradient in P (D, Q, N).

    With T = PᴴR⁻¹P at a station, its beam m brings user n about (M − Q)·gₙ²·|Tₘₙ|²/Tₘₘ, and the
    estimation error gₙ − gₙ²·Tₙₙ.
    """
    n, users = np.arange(G.shape[2]), G.shape[2] // CELLS
    cell, array_gain = n // users, NETWORK.antennas - LENGTH
    covariance = (P[:, None] * G[:, :, None]) @ adjoint(P[:, None])
    X = np.linalg.solve(covariance + NETWORK.uplink_noise * np.eye(LENGTH), P[:, None])
    T = adjoint(P[:, None]) @ X
    diagonal = T[..., n, n].real
    rows, norms = T[:, cell, n], diagonal[:, cell, n][..., None]
    scales = array_gain * G[:, cell] ** 2 / norms
    delivered = scales * power(rows)  # [beam, user]
    signal = delivered[:, n, n]
    rest = delivered.sum(axis=1) - signal + users * (G - G**2 * diagonal).sum(axis=1)
    rest += NETWORK.downlink_noise
    rates = np.log1p(signal / rest)
    by_signal = rates**-fairness / (signal + rest)
    by_rest = -by_signal * signal / rest
    by_delivered = by_rest[:, None].repeat(len(n), axis=1)
    by_delivered[:, n, n] = by_signal
    by_T = np.zeros_like(T)
    by_T[:, cell, n] = 2 * by_delivered * scales * rows
    by_T[:, cell, n, n] -= (by_delivered * delivered / norms).sum(axis=-1)
    by_T[..., n, n] -= users * by_rest[:, None] * G**2
    gradient = X @ (by_T + adjoint(by_T)) @ (np.eye(len(n)) - T * G[:, :, None])
    return (rates ** (1 - fairness)).sum() / (1 - fairness), gradient.sum(axis=1)


def check_gradient(P: np.ndarray, G: np.ndarray) -> None:
    step = 1e-6 * np.random.default_rng(0).normal(size=(*P.shape, 2)).view(complex)[..., 0]
    change = (utility(P + step, G, 3)[0] - utility(P - step, G, 3)[0]) / 2
    np.testing.assert_allclose(np.vdot(utility(P, G, 3)[1], step).real, change, rtol=1e-4)


def climb(book: np.ndarray, codes: np.ndarray, gains: np.ndarray, fairness: float) -> np.ndarray:
    """By stochastic gradient steps with momentum, on the unit spheres."""
    rng, momentum, scale = np.random.default_rng(100), 0, 0
    check_gradient(pilots_sent(book[None], codes[:2]), gains[:2])
    for step in range(1, STEPS + 1):
        some = rng.integers(len(gains), size=16)
        by_user = utility(pilots_sent(book[None], codes[some]), gains[some], fairness)[1]
        by_user = by_user.reshape(len(some), LENGTH, CELLS, -1)
        slope = np.einsum("dqjk,djkc->jqc", by_user, np.eye(LENGTH)[codes[some]])
        slope -= book * (book.conj() * slope).sum(axis=1, keepdims=True).real
        momentum, scale = 0.9 * momentum + 0.1 * slope, 0.99 * scale + 0.01 * power(slope).mean()
        size = 0.08 * (1 - step / STEPS) / np.sqrt(scale / (1 - 0.99**step))
        book = unit_columns(book + size * momentum)
    return book


def parts_for(book: np.ndarray, users: int) -> Parts:
    """Return those of multicell MMSE, with a plan that is learned for this codebook."""
    return parts_of(book, "multicell_mmse", users, assignment="local")


def rates_of(parts: Parts, plan: LocalPlan | None) -> np.ndarray:
    """The mean and the 5th percentile."""
    planned = assemble(parts.case, parts.materials._replace(plan=plan))
    rates = engine.simulate([planned], range(3000))[0]["rate"]
    return np.array([rates.mean(), np.percentile(rates, 5)])


def trial(users: int) -> None:
    shared = parts_for(pilotlab.codebook("dft"), users)
    plan, crowd = shared.materials.plan, shared.drop_source(100, range(CROWD))
    codes, gains = crowd.order[..., :users], crowd.gains
    reference = rates_of(shared, plan)
    print(f"K = {users}: orthogonal pilots give {reference.round(3)}")
    for start, fairness in (("mub", 0), ("mub", 3), ("random_unitary", 3)):
        book = climb(pilotlab.codebook(start, seed=100), codes, gains, fairness)
        parts = parts_for(book, users)
        best = np.max([rates_of(parts, p) for p in (plan, parts.materials.plan)], axis=0)
        leads = 100 * (best / reference - 1)
        sent = pilots_sent(book[None], codes[:200])
        between = (np.abs(power(adjoint(sent) @ sent) - 0.5) < 0.48).mean()
        print(f"  from {start}, fairness {fairness}: {leads[0]:+.1f}% / {leads[1]:+.1f}%;", end=" ")
        print(f"{between:.1%} of users' pairs are neither equal nor orthogonal")


if __name__ == "__main__":
    with threadpool_limits(1):
        for count in (2, 3, 5, 7):
            trial(count)
