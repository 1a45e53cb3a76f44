"""The table of schemes. Each takes an `Estimate`, and gives beams V (D, J, T, K) of any scale."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from pilotlab.model.array_types import Boolean, Complex, Real, adjoint, power
from pilotlab.model.knowledge import Knowledge
from pilotlab.model.options import Option, Options, Part, choice
from pilotlab.numerics.linalg import column_power, pinv_columns, right_solve
from pilotlab.simulation.estimation.channel_estimates import NO_ERRORS, Residual
from pilotlab.simulation.estimation.estimate import CORRELATION, Estimate, Estimator
from pilotlab.simulation.estimation.estimators import ESTIMATOR, ESTIMATORS
from pilotlab.simulation.estimation.observation import Observation
from pilotlab.simulation.measures.links import link_noise
from pilotlab.simulation.precoding import cell_free
from pilotlab.simulation.precoding.group_a import BETA, GROUP_A_ESTIMATOR, group_a_estimates
from pilotlab.simulation.precoding.regularised import regularised


@dataclass(frozen=True)
class Beams:
    vectors: Complex
    rank_deficient: Boolean | None = None  # (D, J): the matrix to invert had dependent rows
    norms: Real | float = 1.0  # (D, J, K): what the scheme's own beams were divided by

    def of_unit_norm(self) -> "Beams":
        norms = np.sqrt(column_power(self.vectors))
        vectors = self.vectors * (1 / norms)[..., None, :]
        return Beams(vectors, self.rank_deficient, self.norms * norms)


BEAM_NORM = choice(
    "beam_norm",
    {
        "unit": Part(None, "beams of unit norm", knows=Knowledge.NOTHING),
        "mean_energy": Part(None, "beams of unit mean energy", knows=Knowledge.NOTHING),
    },
)


def scales_by_mean_energy(options: Options) -> bool:
    return options[BEAM_NORM] == "mean_energy"


def mr(estimate: Estimate, options: Options) -> Beams:
    """Maximum ratio: V = Ĥ_ownᴴ."""
    return Beams(adjoint(estimate.own_channels))


def local_zf(estimate: Estimate, options: Options) -> Beams:
    """The paper's baseline: V = pinv(Ĥ_own)."""
    own, seen = estimate.own_channels, estimate.observation
    if estimate.estimator is ESTIMATORS["ls"]:  # whose rows depend on each other as the codes do
        return Beams(*pinv_columns(own, seen.users, adjoint(seen.own_pilots)))
    norms = np.linalg.norm(own, axis=-1)
    return Beams(*pinv_columns(own, seen.users, own / norms[..., None], norms))


def full_pilot_zf(estimate: Estimate, options: Options) -> Beams:
    """Null every pilot dimension: V = pinv(Y)·P_own."""
    return Beams(right_solve(estimate.observation.received, estimate.observation.own_pilots))


def _own_codes_are_unitary(observation: Observation) -> bool:
    codes, symbols = observation.own_pilots, observation.network.pilot_length
    return observation.users == symbols and bool(
        power(adjoint(codes) @ codes - np.eye(symbols)).max() < 1e-26
    )


def nulling_zf(estimate: Estimate, options: Options) -> Beams:
    """The paper's proposal: V is the own users' columns of pinv(Ĥᵃ)."""
    is_scale_free = not scales_by_mean_energy(options)
    if options[BETA] == 0 and is_scale_free and _own_codes_are_unitary(estimate.observation):
        # Ĥᵃ is then a diagonal matrix times P_ownᴴ·Y, whatever the gains.
        return full_pilot_zf(estimate, options)
    rows, codes, gains = group_a_estimates(estimate)
    return Beams(*pinv_columns(rows, estimate.observation.users, adjoint(codes), gains))


def _among_own(estimate: Estimate, options: Options, nuisance: Residual) -> Beams:
    seen = estimate.observation
    everyone = np.broadcast_to(np.arange(seen.users), seen.own.shape)
    loading = nuisance.plus(link_noise(seen.network, seen.users, options))
    return Beams(regularised(estimate.own_channels, everyone, loading, seen.network.pilot_length))


def rzf(estimate: Estimate, options: Options) -> Beams:
    """Regularised zero-forcing: V = (Ĥ_ownᴴĤ_own + σ²I)⁻¹·Ĥ_ownᴴ, σ² being the link's noise."""
    return _among_own(estimate, options, NO_ERRORS)


def single_cell_mmse(estimate: Estimate, options: Options) -> Beams:
    """V = (Ĥ_ownᴴĤ_own + Σ_own Cₙ + Σ_others Rₙ + σ²I)⁻¹·Ĥ_ownᴴ."""
    return _among_own(estimate, options, estimate.of_all.beyond_own())


def multicell_mmse(estimate: Estimate, options: Options) -> Beams:
    """V = (ĤᴴĤ + Σ Cₙ + σ²I)⁻¹·Ĥ_ownᴴ, over the estimates and errors of all N users."""
    seen, found = estimate.observation, estimate.of_all
    loading = found.errors().plus(link_noise(seen.network, seen.users, options))
    return Beams(regularised(found.channels, seen.own, loading, seen.network.pilot_length))


@dataclass(frozen=True)
class Scheme(Part[Callable[[Estimate, Options], Beams]]):
    estimator: str | None = None  # its usual one; None if it has its own way from Y to beams
    own_estimator: Estimator | None = None  # then, what it takes the channels to be
    reads_other_cells: bool = False  # their covariances, which some estimators take from ĝ
    fewest_antennas: str | None = None  # "pilot_length" or "users"
    cell_free: Callable[[Estimate, Options], Complex] | None = None  # its beams in such a network


def _linear(run: Callable[..., Beams], title: str, *options: Option[Any], **traits: Any) -> Scheme:
    """Declare a scheme whose beams are combinations of the rows that it is given."""
    return Scheme(run, title, options, **traits, knows=Knowledge.NOTHING, allows_shortcut=True)


SCHEMES = {
    "nulling_zf": _linear(
        nulling_zf,
        "nulling ZF",
        *GROUP_A_ESTIMATOR.options,
        own_estimator=GROUP_A_ESTIMATOR,
        fewest_antennas="pilot_length",
    ),
    "local_zf": _linear(local_zf, "local ZF", estimator="ls", fewest_antennas="users"),
    "mr": _linear(mr, "maximum ratio", estimator="ls", cell_free=cell_free.maximum_ratio),
    "full_pilot_zf": _linear(
        full_pilot_zf,
        "full-pilot ZF",
        own_estimator=ESTIMATORS["ls"],
        fewest_antennas="pilot_length",
    ),
    "multicell_mmse": _linear(
        multicell_mmse, "multicell MMSE", estimator="mmse", cell_free=cell_free.mmse
    ),
    "single_cell_mmse": _linear(
        single_cell_mmse, "single-cell MMSE", estimator="mmse", reads_other_cells=True
    ),
    "rzf": _linear(rzf, "regularised ZF", estimator="mmse"),
    "partial_mmse": _linear(
        single_cell_mmse, "partial MMSE", estimator="mmse", cell_free=cell_free.partial_mmse
    ),
}
WITHOUT_SCHEME = _linear(mr, "", estimator="mmse")  # of a case that forms no beams


def usual_estimator(scheme: Scheme, options: Options) -> str | None:
    """Least squares has no use for covariances, so with them it gives way to MMSE."""
    is_told = options[CORRELATION] != CORRELATION.default
    return "mmse" if is_told and scheme.estimator else scheme.estimator


def estimator_for(scheme: Scheme, options: Options) -> Estimator:
    """Return the built-in estimator that the options name, or else the scheme's usual one."""
    name = options.stored.get(ESTIMATOR.name) or usual_estimator(scheme, options)
    return ESTIMATORS[name] if name else scheme.own_estimator or ESTIMATORS["mmse"]


def options_of(scheme: Scheme) -> tuple[Option[Any], ...]:
    """Return the options that a scheme and its usual estimator read."""
    of_estimator = {"ls": (CORRELATION,), "mmse": ESTIMATORS["mmse"].options}
    return (*scheme.options, *of_estimator.get(scheme.estimator or "", ()))
