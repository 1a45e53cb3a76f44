"""A case that is ready to run, and which cases can run together."""

from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property

from pilotlab.deployment.gain_map import GainMap
from pilotlab.deployment.interface import Deployment
from pilotlab.deployment.layouts import deploy
from pilotlab.engine.assignment import ASSIGNMENT, ASSIGNMENT_ERROR, Assigner
from pilotlab.engine.fading import is_correlated
from pilotlab.engine.schemes import SCHEMES, Scheme
from pilotlab.engine.stations import CORRELATION
from pilotlab.model.arrays import Complex, Real
from pilotlab.model.case import Case
from pilotlab.planning.contamination import overlaps
from pilotlab.planning.local import LocalPlan


@dataclass(frozen=True)
class Setup:
    """A case, with the things that it only names."""

    case: Case
    codebook: Complex  # (J, Q, codes), unit-norm columns
    own_scheme: Scheme | None = None
    gain_map: GainMap | None = None
    own_assigner: Assigner | None = None
    plan: LocalPlan | None = None  # if the case follows one

    @property
    def scheme(self) -> Scheme:
        return self.own_scheme or SCHEMES[self.case.scheme]

    @property
    def deployment(self) -> Deployment:
        return deploy(self.case.network, self.gain_map)

    @property
    def assigner(self) -> Assigner:
        return self.own_assigner or ASSIGNMENT.chosen(self.case.options)

    @cached_property
    def overlaps(self) -> Real:
        return overlaps(self.codebook)


def follows_plan(case: Case) -> bool:
    return not case.assignment_file and ASSIGNMENT.chosen(case.options).has_plan


def is_drop_by_drop(case: Case) -> bool:
    """Whether each drop has work of its own to share out: its fading blocks, or its covariances."""
    needs_covariances = is_correlated(case.network) and case.options[CORRELATION] == "known"
    return case.realisations > 1 or needs_covariances


def draw_key(case: Case) -> Hashable:
    """Equal for cases whose steps 1 to 3 are the same."""
    assigning = case.options[ASSIGNMENT], case.options[ASSIGNMENT_ERROR], case.assignment_file
    fading = case.sampler, case.realisations, is_drop_by_drop(case)
    return case.codebook, case.users, case.seed, case.network, assigning, fading
