"""A case that is ready to run, and which cases can run together."""

from collections.abc import Hashable
from dataclasses import dataclass

from pilotlab.deployment.gain_map import GainMap
from pilotlab.deployment.interface import Deployment
from pilotlab.deployment.layouts import deploy
from pilotlab.engine.assignment import ASSIGNMENT
from pilotlab.engine.fading import is_correlated
from pilotlab.engine.schemes import SCHEMES, Scheme
from pilotlab.engine.stations import CORRELATION
from pilotlab.model.arrays import Complex
from pilotlab.model.case import Case
from pilotlab.model.options import Options, in_play, to_store


@dataclass(frozen=True)
class Setup:
    """A case, with the things that it only names."""

    case: Case
    codebook: Complex  # (J, Q, codes), unit-norm columns
    own_scheme: Scheme | None = None
    gain_map: GainMap | None = None

    @property
    def scheme(self) -> Scheme:
        return self.own_scheme or SCHEMES[self.case.scheme]

    @property
    def deployment(self) -> Deployment:
        return deploy(self.case.network, self.gain_map)


def is_drop_by_drop(case: Case) -> bool:
    """Whether each drop has work of its own to share out: its fading blocks, or its covariances."""
    needs_covariances = is_correlated(case.network) and case.options[CORRELATION] == "known"
    return case.realisations > 1 or needs_covariances


def draw_key(case: Case) -> Hashable:
    """Equal for cases whose steps 1 to 3 are the same."""
    assigning = Options(**to_store(in_play([ASSIGNMENT], case.options), case.options))
    fading = case.sampler, case.realisations, is_drop_by_drop(case)
    return case.codebook, case.users, case.seed, case.network, assigning, fading
