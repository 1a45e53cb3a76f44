"""Turn a user's request into a `Case`, for the workflow and the notebook alike."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pilotlab.codebooks.arranging import Arranged
from pilotlab.codebooks.families import FAMILIES, specify
from pilotlab.codebooks.request import Request
from pilotlab.config import limits
from pilotlab.config.keys import CURVE_ROOTS
from pilotlab.config.problems import refusal
from pilotlab.model.case import Case, CodebookSpec
from pilotlab.model.errors import PilotlabError, suggest
from pilotlab.model.network import Network
from pilotlab.model.options import Options, in_play, to_store
from pilotlab.model.values import plain_name
from pilotlab.readers.function_files import CustomFunction
from pilotlab.simulation.assignment.methods import ASSIGNMENT
from pilotlab.simulation.channels.dense_estimator import ORTHOGONAL
from pilotlab.simulation.deployment.gain_map import GainMap
from pilotlab.simulation.estimation.stations import CORRELATION, learns_angles
from pilotlab.simulation.measures.bounds import BOUND, USUAL_REALISATIONS
from pilotlab.simulation.precoding.custom_scheme import TOLD_POWERS
from pilotlab.simulation.precoding.schemes import SCHEMES


@dataclass(frozen=True)
class Conditions:
    """What all curves have in common."""

    network: Network
    users: int
    seed: int
    sampler: str
    effort: float = 1.0
    gain_map: GainMap | None = None
    realisations: int | None = None  # None leaves it to the measure


@dataclass(frozen=True)
class CustomCodebook:
    name: str
    arranged: Arranged

    @cached_property
    def is_shared(self) -> bool:
        """Whether any two codes are equal or orthogonal."""
        codes = np.hstack(list(self.arranged.codebook))
        for _ in range(len(codes)):
            if codes.size:
                overlaps = np.abs(codes[:, 0].conj() @ codes)
                if ((overlaps > ORTHOGONAL) & (overlaps < 1 - 1e-14)).any():
                    return False
                codes = codes[:, overlaps <= ORTHOGONAL]
        return True


def pilot_overlap(codebook: str | CustomCodebook, network: Network) -> int:
    """The number of pilot dimensions that a station has to estimate together."""
    is_shared = FAMILIES[codebook].shared if isinstance(codebook, str) else codebook.is_shared
    return 1 if is_shared else network.pilot_length


def find_name(key: str, name: object, known: Iterable[str]) -> str:
    """The known name that this one spells in any letter case. Of two, the later one wins."""
    spellings = {plain_name(choice): choice for choice in known}
    if plain_name(name) not in spellings:
        raise PilotlabError(f"{key} = {name} is not known. {suggest(name, spellings.values())}")
    return spellings[plain_name(name)]


def _specify(codebook: str | CustomCodebook, conditions: Conditions) -> CodebookSpec:
    cells, length = conditions.network.cells, conditions.network.pilot_length
    if isinstance(codebook, str):
        codes = conditions.users if FAMILIES[codebook].per_users else length
        request = Request(cells, length, codes, conditions.seed, conditions.effort)
        return specify(codebook, request, conditions.network)
    shape = codebook.arranged.codebook.shape
    if shape[:2] != (cells, length):
        raise PilotlabError(
            f"The codebook has {shape[0]} cells and pilot_length {shape[1]}, "
            f"but the network has {cells} and {length}."
        )
    return CodebookSpec(codebook.name, cells, length, shape[2], digest=codebook.arranged.digest)


def make_case(
    scheme: str | CustomFunction,
    codebook: str | CustomCodebook,
    given: Options,
    conditions: Conditions,
    assignment: CustomFunction | None = None,
) -> Case:
    """Check a request and make its case. A string names a built-in scheme or codebook.

    Options that the case does not read are left out of it.
    """
    network, users = conditions.network, conditions.users
    if isinstance(scheme, str):
        name, read, code = scheme, SCHEMES[scheme].options, None
    else:
        name, read, code = scheme.name, scheme.options, scheme.code
    if scheme == "nulling_zf" and (correlation := given[CORRELATION]) != "unknown":
        instead = "gains = known, or " if correlation == "known" else ""
        raise PilotlabError(
            f"nulling_zf is defined by gains alone, so correlation = {correlation} has no meaning "
            f"for it. Use {instead}the scheme multicell_mmse."
        )
    roots = [*read, *CURVE_ROOTS]
    if assignment:
        roots = [*(root for root in roots if root is not ASSIGNMENT), *assignment.options]
    named: dict[str, object] = {ASSIGNMENT.name: assignment.name} if assignment else {}
    if not isinstance(scheme, str) and "uplink_powers" in scheme.required:
        named[TOLD_POWERS.name] = True
    options = Options(**to_store(in_play(roots, given), given), **named)
    sampler = limits.sampler_for(network, conditions.sampler, learns_angles(options))
    if found := limits.size_conflicts(network, users, sampler, conditions.gain_map):
        raise refusal(found)
    usual = USUAL_REALISATIONS if BOUND.chosen(options).needs_moments else 1
    spec, blocks = _specify(codebook, conditions), conditions.realisations or usual
    case = Case(name, spec, options, users, conditions.seed, network, sampler, code, blocks)
    case = replace(case, assignment_file=assignment.code) if assignment else case
    if found := limits.case_conflicts(case, pilot_overlap(codebook, network), conditions.gain_map):
        raise refusal(found)
    return case
