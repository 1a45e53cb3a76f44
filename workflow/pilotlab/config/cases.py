"""The one way from a request to a `Case`, for the workflow and the notebook alike."""

from collections.abc import Iterable
from dataclasses import dataclass

from pilotlab.codebooks.arranging import Arranged
from pilotlab.codebooks.families import FAMILIES, specify
from pilotlab.codebooks.request import Request
from pilotlab.config import limits
from pilotlab.config.keys import CURVE_ROOTS
from pilotlab.config.problems import refusal
from pilotlab.deployment.gain_map import GainMap
from pilotlab.engine.schemes import SCHEMES
from pilotlab.model.case import Case, CodebookSpec
from pilotlab.model.errors import PilotlabError, suggest
from pilotlab.model.network import Network
from pilotlab.model.options import Options, in_play, to_store
from pilotlab.model.values import plain_name
from pilotlab.storage.scheme_files import OwnScheme


@dataclass(frozen=True)
class Conditions:
    """What all curves have in common."""

    network: Network
    users: int
    seed: int
    sampler: str
    effort: float = 1.0
    gain_map: GainMap | None = None


@dataclass(frozen=True)
class OwnCodebook:
    name: str
    arranged: Arranged


def find_name(key: str, name: object, known: Iterable[str]) -> str:
    """The last known name that differs from this one by letter case at most."""
    spellings = {plain_name(choice): choice for choice in known}
    if plain_name(name) not in spellings:
        raise PilotlabError(f"{key} = {name} is not known. {suggest(name, spellings.values())}")
    return spellings[plain_name(name)]


def _specify(codebook: str | OwnCodebook, conditions: Conditions) -> CodebookSpec:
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
    scheme: str | OwnScheme, codebook: str | OwnCodebook, given: Options, conditions: Conditions
) -> Case:
    """A name is a built-in one. Options that nothing reads are left out."""
    network, users = conditions.network, conditions.users
    sampler = limits.sampler_for(network, conditions.sampler)
    if found := limits.size_conflicts(network, users, sampler, conditions.gain_map):
        raise refusal(found)
    if isinstance(scheme, str):
        name, read, code = scheme, SCHEMES[scheme].options, None
    else:
        name, read, code = scheme.name, scheme.options, scheme.code
    options = Options(**to_store(in_play([*read, *CURVE_ROOTS], given), given))
    spec = _specify(codebook, conditions)
    case = Case(name, spec, options, users, conditions.seed, network, sampler, code)
    if found := limits.case_conflicts(case):
        raise refusal(f"With the codebook {spec.name}: {line}" for line in found)
    return case
