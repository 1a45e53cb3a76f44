"""A case that is ready to run, and which cases can share their random draws."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from pilotlab.model.array_types import Complex, Real
from pilotlab.model.case import Case
from pilotlab.simulation.assignment.contamination import overlaps
from pilotlab.simulation.assignment.custom_assignment import custom_assigner
from pilotlab.simulation.assignment.local import LocalPlan
from pilotlab.simulation.assignment.methods import ASSIGNMENT, ASSIGNMENT_ERROR, Assigner
from pilotlab.simulation.channels.fading import is_correlated
from pilotlab.simulation.deployment.gain_map import GainMap
from pilotlab.simulation.deployment.interface import Deployment, UserSource
from pilotlab.simulation.deployment.layouts import deploy
from pilotlab.simulation.estimation.stations import CORRELATION
from pilotlab.simulation.power.downlink import FEWEST_FITTING_BLOCKS, fits_powers
from pilotlab.simulation.power.uplink import under_control, uplink_settings
from pilotlab.simulation.precoding.custom_scheme import custom_scheme
from pilotlab.simulation.precoding.schemes import SCHEMES, Scheme


@dataclass(frozen=True)
class PreparedCase:
    """A case together with the codebook, map, functions and plan that its settings name."""

    case: Case
    codebook: Complex  # (J, Q, codes), unit-norm columns
    own_scheme: Scheme | None = None
    gain_map: GainMap | None = None
    own_assigner: Assigner | None = None
    plan: LocalPlan | None = None  # if the case follows one
    notices: tuple[str, ...] = ()  # that preparing it gave

    @property
    def scheme(self) -> Scheme:
        return self.own_scheme or SCHEMES[self.case.scheme]

    @property
    def deployment(self) -> Deployment:
        return deploy(self.case.network, self.gain_map)

    @property
    def user_source(self) -> UserSource:
        """The deployment's users, at their uplink powers."""
        return under_control(self.deployment, self.case.users, uplink_settings(self.case.options))

    @property
    def assigner(self) -> Assigner:
        return self.own_assigner or ASSIGNMENT.chosen(self.case.options)

    @cached_property
    def overlaps(self) -> Real:
        return overlaps(self.codebook)


def prepare(
    case: Case,
    codebook: Complex,
    gain_map: GainMap | None,
    function_of: Callable[[str, str], Callable[..., Any]],
    plan: LocalPlan | None = None,
) -> PreparedCase:
    """Make a case ready to run, for `simulate`, `compare` and the workflow alike.

    `function_of` takes "scheme" or "assignment" and a name, and gives the user's own function.
    """
    scheme = assigner = None
    if case.scheme_file:
        scheme = custom_scheme(case.scheme, function_of("scheme", case.scheme))
    if case.assignment_file:
        name = case.options[ASSIGNMENT]
        assigner = custom_assigner(name, function_of("assignment", name))
    return PreparedCase(case, codebook, scheme, gain_map, assigner, plan)


def follows_plan(case: Case) -> bool:
    return not case.assignment_file and ASSIGNMENT.chosen(case.options).has_plan


def assigns_by_spectra(case: Case) -> bool:
    return not case.assignment_file and case.options[ASSIGNMENT] == "spectral"


def is_drop_by_drop(case: Case) -> bool:
    """Whether drops are simulated singly, as many fading blocks or true covariances require."""
    needs_covariances = is_correlated(case.network) and case.options[CORRELATION] == "known"
    return case.realisations > 1 or needs_covariances


def with_fitting_blocks(case: Case) -> Case:
    """The case with as many fading blocks as its downlink powers are fitted on, if they are."""
    if not fits_powers(case.options):
        return case
    return replace(case, realisations=max(case.realisations, FEWEST_FITTING_BLOCKS))


def draw_key(case: Case) -> Hashable:
    """A value that is equal for cases with the same users, uplink powers, codes and channels."""
    assigning = case.options[ASSIGNMENT], case.options[ASSIGNMENT_ERROR], case.assignment_file
    fading = case.sampler, case.realisations, is_drop_by_drop(case)
    powers = uplink_settings(case.options)
    return case.codebook, case.users, case.seed, case.network, powers, assigning, fading
