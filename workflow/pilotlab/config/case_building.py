"""Turn a user's request into a `Case`, for the workflow and the notebook alike."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

from pilotlab.codebooks.arranging import Arranged
from pilotlab.codebooks.families import FAMILIES, specify
from pilotlab.codebooks.request import Request
from pilotlab.config import limits
from pilotlab.config.options_read import options_read, scheme_of
from pilotlab.config.problems import refusal
from pilotlab.model.case import USUAL_METRICS, Case, CodebookSpec
from pilotlab.model.errors import PilotlabError, suggest
from pilotlab.model.network import Network
from pilotlab.model.options import Options
from pilotlab.model.values import plain_name
from pilotlab.readers.function_files import CustomFunction
from pilotlab.simulation.assignment.bin_estimates import pilot_numbers
from pilotlab.simulation.assignment.methods import ASSIGNMENT
from pilotlab.simulation.channels.radio import turns
from pilotlab.simulation.deployment.gain_map import GainMap
from pilotlab.simulation.deployment.pools import POOL
from pilotlab.simulation.estimation.estimate import CORRELATION
from pilotlab.simulation.estimation.gains import GAINS
from pilotlab.simulation.measures.bounds import BOUND, USUAL_REALISATIONS
from pilotlab.simulation.measures.metrics import forms_beams
from pilotlab.simulation.precoding.schemes import estimator_for, scales_by_mean_energy
from pilotlab.simulation.prepared import follows_plan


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
    metrics: tuple[str, ...] = USUAL_METRICS


@dataclass(frozen=True)
class CustomCodebook:
    name: str
    arranged: Arranged

    @cached_property
    def is_shared(self) -> bool:
        """Whether any two codes are equal or orthogonal."""
        return pilot_numbers(self.arranged.codebook) is not None


Codebook = str | CustomCodebook | CustomFunction  # a family's name, numbers, or their function


def pilot_overlap(codebook: Codebook, network: Network) -> int:
    """The number of pilot dimensions that a station has to estimate together."""
    if isinstance(codebook, CustomFunction):  # its codes are not known before it runs
        return network.pilot_length
    is_shared = FAMILIES[codebook].shared if isinstance(codebook, str) else codebook.is_shared
    return 1 if is_shared else network.pilot_length


def find_name(key: str, name: object, known: Iterable[str]) -> str:
    """The known name that this one spells in any letter case. Of two, the later one wins."""
    spellings = {plain_name(choice): choice for choice in known}
    if plain_name(name) not in spellings:
        raise PilotlabError(f"{key} = {name} is not known. {suggest(name, spellings.values())}")
    return spellings[plain_name(name)]


def _for_cell_free(name: str, request: Request) -> Request:
    """Ask for as many orthonormal bases as give each user its own code, as far as they reach."""
    family, length = FAMILIES[name], request.pilot_length
    if family.placed:
        raise PilotlabError(
            f"The codebook {name} is planned on neighbouring cells. For a cell-free network, use "
            "orthogonal with assignment = greedy."
        )
    bases = 1 if family.shared else -(-request.codes // length)
    bases = min(bases, max(family.count.built(length), 1)) if family.count else bases
    if not family.orthonormal:
        return request
    return replace(request, cells=bases, codes=length if bases > 1 else min(request.codes, length))


def _specify(codebook: Codebook, conditions: Conditions) -> CodebookSpec:
    cells, length = conditions.network.user_cells, conditions.network.pilot_length
    pool = conditions.network[POOL]
    if isinstance(codebook, CustomFunction):
        seed, digest = conditions.seed * ("rng" in codebook.asks), codebook.digest or "in memory"
        sizes = cells, length, pool or conditions.users
        return CodebookSpec(codebook.name, *sizes, seed, digest=digest, function=codebook.function)
    if isinstance(codebook, str):
        codes = pool or max(conditions.users, 0 if FAMILIES[codebook].per_users else length)
        request = Request(cells, length, codes, conditions.seed, conditions.effort)
        request = _for_cell_free(codebook, request) if conditions.network.is_cell_free else request
        return specify(codebook, request, conditions.network)
    shape = codebook.arranged.codebook.shape
    cells = shape[0] if conditions.network.is_cell_free else cells
    if shape[:2] != (cells, length):
        raise PilotlabError(
            f"The codebook has {shape[0]} cells and pilot_length {shape[1]}, "
            f"but the network has {cells} and {length}."
        )
    return CodebookSpec(codebook.name, cells, length, shape[2], digest=codebook.arranged.digest)


def _is_redrawn(codebook: Codebook, network: Network) -> bool:
    """Whether the codebook is random in a way that can change the results."""
    if not isinstance(codebook, str):
        return isinstance(codebook, CustomFunction) and "rng" in codebook.asks
    # Orthogonal pilots differ by a rotation of the symbols, which only a turning channel can tell.
    family = FAMILIES[codebook]
    return family.draw is not None and (not family.shared or turns(network))


def _check_plan_fits_all_draws(case: Case, codebook: Codebook) -> None:
    if not (case.redraws_codebook and follows_plan(case)):
        return
    if not (isinstance(codebook, str) and FAMILIES[codebook].draws_share_overlaps):
        raise PilotlabError(
            f"assignment = {case.options[ASSIGNMENT]} learns a plan for one codebook, and "
            f"{case.codebook.name} is drawn anew in every drop. Give one draw of it as an array "
            "or a file, or use assignment = coordinated."
        )


def make_case(
    scheme: str,
    codebook: Codebook,
    given: Options,
    conditions: Conditions,
    own: Mapping[str, CustomFunction],
) -> Case:
    """Check a request and make its case. `own` has the user's functions by kind, which win."""
    network, users, metrics = conditions.network, conditions.users, conditions.metrics
    part = scheme_of(scheme, own, metrics)
    options = options_read(part, given, own, metrics, network)
    parts = [GAINS.chosen(options), CORRELATION.chosen(options)]
    parts.append(own["estimator"].part if "estimator" in own else estimator_for(part, options))
    # A user's scheme is tried on the shortcut before it runs, for its beams' directions.
    is_tried = "scheme" in own and not scales_by_mean_energy(options)
    parts += [part] * (forms_beams(metrics) and not is_tried)
    parts += [own["detector"].part] if "detector" in own else []
    sampler = limits.sampler_for(network, conditions.sampler, parts)
    found = limits.size_conflicts(network, users, sampler, conditions.gain_map)
    if found := found or list(limits.scheme_conflicts(part, network, users, metrics)):
        raise refusal(found)
    usual = USUAL_REALISATIONS if BOUND.chosen(options).needs_moments else 1
    case = Case(
        own["scheme"].name if "scheme" in own else scheme,
        _specify(codebook, conditions),
        options,
        users,
        conditions.seed,
        network,
        sampler,
        conditions.realisations or usual,
        tuple((kind, own[kind].code) for kind in sorted(own)),
        metrics,
        _is_redrawn(codebook, network),
    )
    _check_plan_fits_all_draws(case, codebook)
    if found := limits.case_conflicts(case, pilot_overlap(codebook, network), conditions.gain_map):
        raise refusal(found)
    return case
