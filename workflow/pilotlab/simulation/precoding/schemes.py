"""The table of schemes. Each takes an `Estimate`, and gives beams V (B, J, T, S) of any scale."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from pilotlab.model.array_types import Boolean, Complex, adjoint, power
from pilotlab.model.case import NO_SCHEME, Case
from pilotlab.model.costs import Cost, Sizes
from pilotlab.model.needs import Need
from pilotlab.model.options import NO_PART, Option, Options, Part, choice
from pilotlab.numerics import kernels
from pilotlab.numerics.linalg import column_power, pinv_columns
from pilotlab.simulation.estimation.estimate import CORRELATION, MMSE, Estimate, Estimator
from pilotlab.simulation.estimation.estimators import ESTIMATOR, ESTIMATORS
from pilotlab.simulation.estimation.gains import GAINS
from pilotlab.simulation.estimation.observation import KNOWN_CODES, Observation
from pilotlab.simulation.precoding.group_a import BETA, GROUP_A_ESTIMATOR, group_a_estimates
from pilotlab.simulation.precoding.regularised import Regularised


@dataclass(frozen=True, eq=False)
class Beams:
    vectors: Complex
    rank_deficient: Boolean | bool = False  # (B, J): the matrix to invert had dependent rows

    def times(self, factors: Complex | None) -> "Beams":
        """Scale each slot's beam."""
        return (
            self
            if factors is None
            else Beams(self.vectors * factors[..., None, :], self.rank_deficient)
        )


Formed = Complex | tuple[Complex, Boolean]  # V, and perhaps whether its matrix was rank deficient


def _is_only_a_scale(case: Case) -> str | None:
    if (case.options.stored.get("link"), case.options.stored.get("bound")) != ("uplink", "none"):
        return None
    return "beam_norm = mean_energy changes nothing on the uplink without a `bound`."


BEAM_NORM = choice(
    "beam_norm",
    {
        "unit": Part(None, "beams of unit norm"),
        "mean_energy": Part(
            None, "beams of unit mean energy", requires=(Need.MOMENTS,), conflict=_is_only_a_scale
        ),
    },
    takes="a rate in a cellular network",
)


def mr(estimate: Estimate, options: Options) -> Formed:
    """Maximum ratio: V = Ĥ_ownᴴ."""
    return adjoint(estimate.served_channels)


def local_zf(estimate: Estimate, options: Options) -> Formed:
    """The paper's baseline: V = pinv(Ĥ_own)."""
    own, seen = estimate.own_channels, estimate.observation
    if estimate.estimator is ESTIMATORS["ls"]:  # whose rows depend on each other as the codes do
        return pinv_columns(own, seen.users, adjoint(seen.own_pilots))
    norms = np.linalg.norm(own, axis=-1)
    return pinv_columns(own, seen.users, own / norms[..., None], norms)


def full_pilot_zf(estimate: Estimate, options: Options) -> Formed:
    """Null every pilot dimension: V = pinv(Y)·P_own."""
    return kernels.gram_schmidt.least_norm(
        estimate.observation.received, estimate.observation.own_pilots
    )


def _own_codes_are_unitary(observation: Observation) -> bool:
    codes, symbols = observation.own_pilots, observation.network.pilot_length
    return (
        observation.users == symbols
        and power(adjoint(codes) @ codes - np.eye(symbols)).max() < 1e-26
    )


def nulling_zf(estimate: Estimate, options: Options) -> Formed:
    """The paper's proposal: V is the own users' columns of pinv(Ĥᵃ)."""
    if (
        options[BETA] == 0
        and options[BEAM_NORM] == "unit"
        and _own_codes_are_unitary(estimate.observation)
    ):
        # Ĥᵃ is then a diagonal matrix times P_ownᴴ·Y, whatever the gains.
        return full_pilot_zf(estimate, options)
    rows, codes, gains = group_a_estimates(estimate)
    return pinv_columns(rows, estimate.observation.users, adjoint(codes), gains)


def _cost_of_beams(sizes: Sizes) -> Cost:
    """A system among the known codes or among the columns, whichever are fewer."""
    codes, columns, users = sizes.known_codes, sizes.columns, sizes.slots
    side = min(codes, columns)
    lanes = 8 * ((2 * side + users) * (codes + columns + users) + codes * columns)
    per_signal = codes * columns + 2 * users * (columns + sizes.symbols)
    return Cost(per_signal, fixed=lanes, block_ns=side * (side + users) * (codes + columns) / 2)


@dataclass(frozen=True, eq=False, kw_only=True)
class Scheme(Part[Callable[[Estimate, Options], Formed] | None]):
    estimator: str | None = None  # its usual one; None if it has its own way from Y to beams
    own_estimator: Estimator = MMSE  # what it then takes the channels to be
    jointly: Callable[[Estimate, Options], Formed] | None = None  # over a cluster, if that differs
    is_on_trial: bool = False  # it `allows_shortcut` only if `shortcut_check` bears that out
    cost: Callable[[Sizes], Cost] = _cost_of_beams


def _needs_antennas(title: str, key: str, case: Case) -> str | None:
    fewest, antennas = (
        case.users if key == "users" else case.network.pilot_length,
        case.network.antennas,
    )
    if "rate" not in case.metrics or antennas >= fewest:
        return None
    return (
        f"network.antennas = {antennas} is below {key} = {fewest}, and {title} needs M ≥ "
        f"{'K' if key == 'users' else 'Q'}. Give at least {fewest} antennas, or use a scheme "
        "such as rzf or multicell_mmse."
    )


def _group_a_has_room(case: Case) -> str | None:
    if case.users <= (symbols := case.network.pilot_length):
        return _needs_antennas("nulling ZF", "pilot_length", case)
    return (
        f"users = {case.users} is above network.pilot_length = {symbols}. nulling_zf needs "
        f"K ≤ Q: keep users to {symbols}, lengthen the pilots, or use the scheme multicell_mmse."
    )


def _regularised(title: str, form: Regularised, *options: Option[Any]) -> Scheme:
    return Scheme(
        form.at_each_station,
        title,
        (ESTIMATOR, *options),
        estimator="mmse",
        jointly=form.over_each_cluster,
        allows_shortcut=True,
    )


_FORCES_ZEROS: dict[str, Any] = {"requires": (Need.CELLS,), "allows_shortcut": True}
SCHEMES = {
    "nulling_zf": Scheme(
        nulling_zf,
        "nulling ZF",
        GROUP_A_ESTIMATOR.options,
        own_estimator=GROUP_A_ESTIMATOR,
        displaces=(ESTIMATOR.name,),
        conflict=_group_a_has_room,
        **_FORCES_ZEROS,
    ),
    "local_zf": Scheme(
        local_zf,
        "local ZF",
        (ESTIMATOR,),
        estimator="ls",
        conflict=partial(_needs_antennas, "local ZF", "users"),
        **_FORCES_ZEROS,
    ),
    "mr": Scheme(mr, "maximum ratio", (ESTIMATOR,), estimator="ls", allows_shortcut=True),
    "full_pilot_zf": Scheme(
        full_pilot_zf,
        "full-pilot ZF",
        own_estimator=ESTIMATORS["ls"],
        displaces=(ESTIMATOR.name,),
        conflict=partial(_needs_antennas, "full-pilot ZF", "pilot_length"),
        **_FORCES_ZEROS,
    ),
    "multicell_mmse": _regularised("multicell MMSE", Regularised(counts_everyone=True)),
    "single_cell_mmse": _regularised(
        "single-cell MMSE", Regularised(hears_others=True), GAINS, KNOWN_CODES
    ),
    "rzf": _regularised("regularised ZF", Regularised(counts_errors=False)),
    "partial_mmse": _regularised("partial MMSE", Regularised()),
    NO_SCHEME: Scheme(
        None, "", (ESTIMATOR,), estimator="mmse", allows_shortcut=True, cost=NO_PART.cost
    ),
}
SCHEME = choice("scheme", SCHEMES)


def usual_estimator(scheme: Scheme, options: Options) -> str | None:
    """Least squares has no use for covariances, so with them it gives way to MMSE."""
    is_told = options[CORRELATION] != CORRELATION.default
    return "mmse" if is_told and scheme.estimator else scheme.estimator


@dataclass(frozen=True)
class Precoder:
    """The step from an estimate to its beams, if a metric needs any."""

    form: Callable[[Estimate, Options], Formed] | None
    options: Options
    keeps_scale: bool  # or else each beam gets the norm one in every block
    needs_directions: bool  # of all users' estimates

    def __call__(self, estimate: Estimate) -> Beams | None:
        if not self.form:
            return None
        if self.needs_directions:
            estimate.estimator.vet(estimate)
        formed = self.form(estimate, self.options)
        beams = Beams(*formed) if isinstance(formed, tuple) else Beams(formed)
        return beams if self.keeps_scale else beams.times(1 / np.sqrt(column_power(beams.vectors)))
