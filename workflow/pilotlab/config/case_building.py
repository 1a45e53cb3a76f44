"""Turn a user's request into a `Case` and its parts, for the workflow and the notebook alike."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

from pilotlab.codebooks.arranging import Arranged
from pilotlab.codebooks.families import FAMILIES, specify
from pilotlab.codebooks.request import Request
from pilotlab.codebooks.sources import code_source
from pilotlab.config.keys import KIND_OF_KEY
from pilotlab.config.study import Study
from pilotlab.model.case import Case, CodebookSpec
from pilotlab.model.errors import PilotlabError
from pilotlab.model.network import Network
from pilotlab.model.options import Options
from pilotlab.readers.function_files import CustomFunction
from pilotlab.simulation.assembly import assemble
from pilotlab.simulation.catalogue import (
    CURVE_OPTIONS,
    read_by,
    with_own_parts,
    with_usual_estimator,
)
from pilotlab.simulation.channels.radio import varies_within_a_block
from pilotlab.simulation.deployment.gain_map import GainMap
from pilotlab.simulation.detection.pools import POOL
from pilotlab.simulation.estimation.gains import usual_gains
from pilotlab.simulation.measures.bounds import BOUND, USUAL_REALISATIONS
from pilotlab.simulation.parts import Materials, Parts
from pilotlab.simulation.precoding.group_a import BETA
from pilotlab.simulation.workload import refuse_the_impossible


@dataclass(frozen=True)
class Conditions:
    """What all curves have in common."""

    study: Study
    network: Network
    gain_map: GainMap | None
    users: int


@dataclass(frozen=True)
class CustomCodebook:
    name: str
    arranged: Arranged


NamedCodebook = str | CustomCodebook | CustomFunction  # a family's name, numbers, or their function
Own = Mapping[str, CustomFunction]  # the user's functions by kind, which win over built-in names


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


def _specify(codebook: NamedCodebook, conditions: Conditions) -> CodebookSpec:
    cells, length = conditions.network.user_cells, conditions.network.pilot_length
    pool = conditions.network[POOL]
    if isinstance(codebook, CustomFunction):
        seed = conditions.study.seed * ("rng" in codebook.asks)
        digest = codebook.digest or "in memory"
        sizes = cells, length, pool or conditions.users
        return CodebookSpec(codebook.name, *sizes, seed, digest=digest, function=codebook.function)
    if isinstance(codebook, str):
        codes = pool or max(conditions.users, 0 if FAMILIES[codebook].per_users else length)
        request = Request(
            cells, length, codes, conditions.study.seed, conditions.study.design_effort
        )
        request = _for_cell_free(codebook, request) if conditions.network.is_cell_free else request
        try:
            return specify(codebook, request, conditions.network)
        except PilotlabError as error:
            if pool or conditions.users <= length:
                raise
            cause = f"users = {conditions.users} is above network.pilot_length = {length}."
            raise PilotlabError(f"{cause} {error}") from None
    shape = codebook.arranged.codebook.shape
    cells = shape[0] if conditions.network.is_cell_free else cells
    if shape[:2] != (cells, length):
        raise PilotlabError(
            f"The codebook has {shape[0]} cells and pilot_length {shape[1]}, "
            f"but the network has {cells} and {length}."
        )
    return CodebookSpec(codebook.name, cells, length, shape[2], digest=codebook.arranged.digest)


def _is_redrawn(codebook: NamedCodebook, network: Network) -> bool:
    """Whether the codebook is random in a way that can change the results."""
    if not isinstance(codebook, str):
        return isinstance(codebook, CustomFunction) and "rng" in codebook.asks
    # Orthogonal pilots differ by a rotation of the symbols, which only a turning channel can tell.
    family = FAMILIES[codebook]
    return family.draw is not None and (not family.shared or varies_within_a_block(network))


def options_read(
    scheme: str, given: Options, network: Network, metrics: Iterable[str], own: Own
) -> Options:
    """Return the options that a case reads. The rest are left out, so changing them reruns nothing.

    `given` has those that the user has set.
    """
    is_papers = scheme == "nulling_zf" and "scheme" not in own
    named = Options(
        **network.stored, scheme=scheme, gains=usual_gains(is_papers, network.is_cell_free)
    )
    settings = with_usual_estimator(
        with_own_parts(named.but(**given.stored), (f.unloaded for f in own.values()))
    )
    read = {option.name for option in read_by(settings, metrics)}
    if "scheme" in own and BETA.name not in {*own["scheme"].required, *given.stored}:
        read.discard(BETA.name)  # so the function's default stands
    names = {function.kind.option.name: function.name for function in own.values()}
    return settings.but(**names).only(
        option for name, option in CURVE_OPTIONS.items() if name in read
    )


def make_parts(
    scheme: str, codebook: NamedCodebook, given: Options, conditions: Conditions, own: Own
) -> Parts:
    """Check a request, and return its parts. They cannot run until they have their materials."""
    study = conditions.study
    options = options_read(scheme, given, conditions.network, study.metrics, own)
    own = {
        k: f
        for k, f in own.items()
        if k not in KIND_OF_KEY.values() or f.kind.option.name in options.stored
    }
    if "layout" in own and isinstance(codebook, str) and FAMILIES[codebook].placed:
        raise PilotlabError(
            f"The codebook {codebook} is planned on neighbouring cells, and a set-up function does "
            "not say which those are. Give the codes as an array, or use an assignment."
        )
    case = Case(
        scheme,
        _specify(codebook, conditions),
        options,
        conditions.users,
        study.seed,
        conditions.network,
        study.sampler,
        study.realisations or (USUAL_REALISATIONS if BOUND.chosen(options).requires else 1),
        tuple((kind, own[kind].code) for kind in sorted(own)),
        study.metrics,
        _is_redrawn(codebook, conditions.network),
    )
    return checked_parts(case, codebook, conditions.gain_map, own)


def checked_parts(case: Case, codebook: NamedCodebook, gain_map: GainMap | None, own: Own) -> Parts:
    numbers = codebook.arranged.codebook if isinstance(codebook, CustomCodebook) else None
    functions = {kind: function.unloaded for kind, function in own.items()}
    parts = assemble(case, Materials(code_source(case, numbers), gain_map, functions))
    refuse_the_impossible(parts)
    return parts
