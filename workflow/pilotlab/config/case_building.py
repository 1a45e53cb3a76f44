"""Turn a user's request into a `Case`, for the workflow and the notebook alike."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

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
from pilotlab.simulation.assignment.bin_estimates import pilot_numbers
from pilotlab.simulation.assignment.methods import ASSIGNMENT
from pilotlab.simulation.deployment.gain_map import GainMap
from pilotlab.simulation.estimation.estimators import CORRELATION
from pilotlab.simulation.estimation.gains import GAINS
from pilotlab.simulation.measures.bounds import BOUND, USUAL_REALISATIONS
from pilotlab.simulation.precoding.schemes import SCHEMES, options_of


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
        return pilot_numbers(self.arranged.codebook) is not None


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
    own = {f.kind.name: f for f in (scheme, assignment) if isinstance(f, CustomFunction)}
    name, part = (
        (scheme, SCHEMES[scheme]) if isinstance(scheme, str) else (scheme.name, scheme.part)
    )
    if scheme == "nulling_zf" and (correlation := given[CORRELATION]) != "unknown":
        instead = "gains = known, or " if correlation == "known" else ""
        raise PilotlabError(
            f"nulling_zf is defined by gains alone, so correlation = {correlation} has no meaning "
            f"for it. Use {instead}the scheme multicell_mmse."
        )
    roots = [*options_of(part), *CURVE_ROOTS]
    if assignment:
        roots = [*(root for root in roots if root is not ASSIGNMENT), *assignment.part.options]
    named: dict[str, object] = {ASSIGNMENT.name: assignment.name} if assignment else {}
    options = Options(**to_store(in_play(roots, given), given), **named)
    # A user's scheme is tried on the shortcut before it runs.
    parts = [GAINS.chosen(options), CORRELATION.chosen(options), *[part] * ("scheme" not in own)]
    sampler = limits.sampler_for(network, conditions.sampler, parts)
    if found := limits.size_conflicts(network, users, sampler, conditions.gain_map):
        raise refusal(found)
    usual = USUAL_REALISATIONS if BOUND.chosen(options).needs_moments else 1
    spec, blocks = _specify(codebook, conditions), conditions.realisations or usual
    functions = tuple((kind, own[kind].code) for kind in sorted(own))
    case = Case(name, spec, options, users, conditions.seed, network, sampler, blocks, functions)
    if found := limits.case_conflicts(case, pilot_overlap(codebook, network), conditions.gain_map):
        raise refusal(found)
    return case
