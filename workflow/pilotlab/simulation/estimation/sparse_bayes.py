"""Sparse Bayesian learning of all users' channels, from one training signal in the angular bins.

Two steps alternate, as in expectation propagation. Bin by bin, a Q×Q solve tells the users apart.
User by user, a fit across the bins finds the angles. docs/reference/multipath.md has the method.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pilotlab.model.array_types import Boolean, Complex, Real, adjoint, power
from pilotlab.numerics import kernels

MOST_WAVES = 4  # of a user
# The constants were tuned on traces of the Étoile in Paris, on local scattering, and on UMi and UMa
# with the seeds 101 to 103. No result uses those channels.
# A pair has a constant's values in the first and in the last step. It falls geometrically between.
Constant = float | tuple[float, float]


class Schedule(NamedTuple):
    steps: int
    # At first it is unclear whose a wave is, and in the last step a new one would never be fitted.
    first_wave: int
    head_start: float  # a station's own users are likely to be among the strongest
    first_clusters: float  # as a share of the despread power
    has_shaped_floor: bool
    others: dict[str, Constant]
    # An own user whose power is given to others is starved, so a station holds on to it longer.
    own: dict[str, Constant]

    def value(self, constant: Constant, step: int) -> float:
        if not isinstance(constant, tuple):
            return constant
        first, last = constant
        return float(first * (last / first) ** (step / (self.steps - 1)))

    def tunings(self, step: int) -> Iterator["kernels.angular_priors.Tuning"]:
        """Yield that of the own users, and that of the others."""
        for constants in (self.others | self.own, self.others):
            values = {name: self.value(constant, step) for name, constant in constants.items()}
            yield kernels.angular_priors.Tuning(**values)


ANGLES = Schedule(
    steps=16,
    first_wave=1,
    head_start=2.0,
    first_clusters=8e-4,
    has_shaped_floor=False,
    others={
        "damping": 0.85,  # all users are updated at once, so whole steps would overshoot
        "adding_snr": 1.0,
        "keeping_snr": 3.0,
        "first_spread": 0.03,
        "least_spread": 6e-4,
        "cluster_penalty": 0.14,
        "least_cluster": 0.12,
        "least_hidden": (0.05, 0.003),
        "floor_margin": 1.35,
        "least_floor": 0.025,
    },
    own={
        "least_spread": 7e-5,
        "cluster_penalty": 0.04,
        "least_cluster": 0.05,
        "least_hidden": 0.04,
        "floor_margin": 1.0,
        "least_floor": 0.003,
    },
)
# With so many more bins, a user's floor has enough data for a shape, and needs no safety margin.
_WHOLE_STEPS: dict[str, Constant] = {"damping": 1.0, "floor_margin": 1.0, "least_floor": 0.0}
ANGLES_AND_DELAYS = Schedule(
    steps=7,
    first_wave=2,
    head_start=10.0,
    first_clusters=1e-4,
    has_shaped_floor=True,
    others=ANGLES.others | _WHOLE_STEPS | {"least_hidden": 0.003},
    own=ANGLES.own | _WHOLE_STEPS | {"least_hidden": 0.01},
)
_LIFT = 30.0, 2.0  # own users' beliefs keep this many times the power of the strong others'
_FIRST_FLOOR = 0.16  # as a share of the despread power
_ORTHOGONAL = 1e-24
_STRONG_OTHERS = 0.75  # a quantile of their powers
_MOST_LIFT = 3  # in one step
_CROWDED = 4  # codes for each symbol, from which on the lift is whole
_TUNED_LOAD = 7  # the most codes for each symbol that the constants were tuned with


def _split(values: Complex) -> Real:
    """(S, …) → (S, real or imaginary, …)."""
    return np.stack([values.real, values.imag], axis=1)


def _in_whole_lanes(values: Complex) -> Complex:
    spare = -values.shape[-1] % kernels.lanes.LANES
    return np.pad(values, [*[(0, 0)] * (values.ndim - 1), (0, spare)]) if spare else values


class BinSolver:
    """With C = P·diag(variances)·Pᴴ + I in each bin: PᴴC⁻¹(y − P·means), and diag(PᴴC⁻¹P)."""

    def __init__(self, pilots: Complex, received: Complex) -> None:
        self._pilots, self._received = np.ascontiguousarray(pilots), received
        self.despread = _split(adjoint(pilots) @ received)
        overlaps = power(adjoint(pilots) @ pilots) * (1 - np.eye(pilots.shape[2]))
        are_orthogonal = overlaps.max() < _ORTHOGONAL  # these need no solve
        self._pairs = (
            None if are_orthogonal else self._pilots[:, :, None] * self._pilots[:, None].conj()
        )

    def solve(self, means: Real, variances: Real) -> tuple[Real, Real, Real]:
        """Those two, and the noise that was taken for each bin."""
        if self._pairs is not None:
            by_bin = map(_in_whole_lanes, (self._received, means, variances))
            found = kernels.bin_solver.solve(self._pilots, self._pairs, *by_bin)
            matched, precisions, noises = (values[..., : means.shape[-1]] for values in found)
            return matched, precisions, noises
        precisions = 1 / (variances + 1)
        matched = (self.despread - means) * precisions[:, None]
        return matched, precisions, np.ones_like(variances[:, 0])


def _first_beliefs(
    despread: Real, weights: Real, width: int, schedule: Schedule
) -> "kernels.angular_priors.Beliefs":
    """No waves, and scattering in proportion to the despread power times the weights (S, n)."""
    powers = (despread[:, 0] ** 2 + despread[:, 1] ** 2 + 1) * weights[..., None]
    # The harmonic mean follows the quiet bins, where only diffuse power arrives.
    floors = _FIRST_FLOOR / (1 / (powers + 1)).mean(axis=-1) * (weights > 0)
    clusters = schedule.first_clusters * powers
    profiles = despread.shape[-1] // width + width if schedule.has_shaped_floor and width > 1 else 0
    return kernels.angular_priors.Beliefs(
        means=np.zeros(despread.shape),
        variances=floors[..., None] + 2 * clusters,
        floors=floors,
        shapes=np.ones((*floors.shape, profiles)),
        clusters=clusters,
        wave_counts=np.zeros(floors.shape, dtype=int),
        wave_angles=np.zeros((*floors.shape, MOST_WAVES, 2)),
        wave_priors=np.zeros((*floors.shape, MOST_WAVES * (2 if width == 1 else 3))),
    )


def _lift_own_users(
    beliefs: "kernels.angular_priors.Beliefs", is_own: Boolean, is_other: Boolean, lift: Real
) -> None:
    """Widen the beliefs about weak own users, or the others' would take their signal for their own.

    The station's beams would then null the very user that they are for.
    """
    powers = beliefs.variances.sum(axis=-1) + np.vecdot(beliefs.means, beliefs.means).sum(axis=1)
    ranked = np.sort(np.where(is_other, powers, 0), axis=1)[:, ::-1]
    rank = ((1 - _STRONG_OTHERS) * is_other.sum(axis=1, keepdims=True)).astype(int)
    wanted = lift * np.take_along_axis(ranked, rank, axis=1)
    factors = np.where(is_own, (wanted / powers.clip(min=1e-300)).clip(1, _MOST_LIFT), 1)
    beliefs.floors[:] *= factors
    for values in (beliefs.variances, beliefs.clusters):
        values[factors > 1] *= factors[factors > 1, None]


def learn(
    pilots: Complex, received: Complex, is_own: Boolean, width: int, schedule: Schedule
) -> tuple[Complex, Real]:
    """The posterior mean and variance of each user's channel in each bin; both (S, n, bins).

    Each of S stations has its codes (Q, n), padded with zeros, and its signal (Q, bins) at a noise
    power of one. `width` is the length of the array's short axis.
    """
    solver, is_present = BinSolver(pilots, received), np.asarray(pilots.any(axis=1))
    load = is_present.sum(axis=1, keepdims=True) / pilots.shape[1]
    weights = is_present * np.where(is_own, schedule.head_start, 1) / load.clip(min=1)
    beliefs = _first_beliefs(solver.despread, weights, width, schedule)
    crowding = ((load - 1) / (_CROWDED - 1)).clip(0, 1)
    # A user's least power is a share of the interference, and adds to it. With enough users the sum
    # would feed on itself until it hid every angle, so it may not grow beyond the tuned load.
    thinning = _TUNED_LOAD / load[:, 0].clip(min=_TUNED_LOAD)
    for step in range(schedule.steps):
        terms = solver.solve(beliefs.means, beliefs.variances)
        own, others = schedule.tunings(step)
        may_add = schedule.first_wave <= step < schedule.steps - 1
        kernels.angular_priors.update(
            beliefs, *terms, is_present, is_own, width, own, others, thinning, may_add
        )
        lift = schedule.value(_LIFT, step) * crowding
        _lift_own_users(beliefs, is_own, is_present & ~is_own, lift)
    variances = beliefs.variances
    matched, precisions, _ = solver.solve(beliefs.means, variances)
    means = beliefs.means + variances[:, None] * matched
    least = variances / (1 + variances)  # what the noise alone would leave
    errors = np.maximum(variances * (1 - variances * precisions), least)
    return means[:, 0] + 1j * means[:, 1], errors
