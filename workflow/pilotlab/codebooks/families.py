"""The table of codebook families, and why a request cannot be met."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from pilotlab.codebooks import mub, random_families
from pilotlab.codebooks.designed import designed, designed_phase
from pilotlab.codebooks.equiangular.family import equiangular, refusal
from pilotlab.codebooks.nr_srs import no_such_length, nr_srs
from pilotlab.codebooks.packing import grassmannian
from pilotlab.codebooks.planned import planned, tilted
from pilotlab.codebooks.request import Request
from pilotlab.codebooks.reuse import reuse
from pilotlab.codebooks.standards import dft, too_few_roots, zadoff_chu
from pilotlab.model.array_types import Complex
from pilotlab.model.case import CodebookSpec
from pilotlab.model.errors import PilotlabError
from pilotlab.model.network import Network
from pilotlab.numerics.memory import require_memory
from pilotlab.numerics.streams import Streams
from pilotlab.simulation.deployment.gain_map import GainMap
from pilotlab.simulation.deployment.hexagons import CLUSTERS
from pilotlab.simulation.deployment.layouts import arrangement, deploy

MAX_SEARCHED_CODES = 1024  # J·K, for the numerical searches


def mub_phase(request: Request) -> Complex:
    count = request.bases_from(mub.known_bases(request.pilot_length) - 1)
    return request.dealt(mub.constant_modulus_set(request.pilot_length, count))


def mub_real(request: Request) -> Complex:
    return mub.real_set(request.pilot_length, request.cells)


@dataclass(frozen=True)
class BasisCount:
    """How many cells an unbiased family serves at a pilot length."""

    built: Callable[[int], int]
    possible: Callable[[int], tuple[int, str]]  # the proved bound, and its name


@dataclass(frozen=True)
class Family:
    construct: Callable[[Request], Complex]  # may return more codes than asked for
    title: str
    seeded: bool = True
    per_users: bool = False  # a study builds it for each K, with K codes
    placed: bool = False  # it depends on which cells are neighbours
    shared: bool = False  # any two codes are equal or orthogonal
    searched: bool = False  # by L-BFGS, whose cost limits the size
    orthonormal: bool = True  # inside each cell
    deals_bases: bool = False  # a cell with more than Q codes gets several orthonormal bases
    count: BasisCount | None = None
    refusal: Callable[[Request], str | None] | None = None  # why it has none of this size
    # If it is drawn at random, and not searched for: a codebook from each stream.
    draw: Callable[[Request, Streams], Complex] | None = None
    draws_share_overlaps: bool = False


def _random(
    name: str,
    draw: Callable[[Request, Streams], Complex],
    title: str,
    **traits: Any,
) -> Family:
    def first_draw(request: Request) -> Complex:
        return draw(request, Streams(request.seed, 0, np.arange(1)).of(f"codebook {name}"))[0]

    return Family(first_draw, title, draw=draw, **traits)


_COMPLEX = BasisCount(mub.known_bases, lambda q: (q + 1, "J ≤ Q + 1, Corollary 2"))
_PHASE_ONLY = BasisCount(
    lambda q: mub.known_bases(q) - 1,
    lambda q: (q, "J ≤ Q, Corollaries 2 and 4: the identity would be one more unbiased basis"),
)
_REAL = BasisCount(mub.known_real_bases, mub.real_bound)

FAMILIES = {
    "orthogonal": _random(
        "orthogonal",
        random_families.orthogonal,
        "orthogonal",
        shared=True,
        draws_share_overlaps=True,
    ),
    "mub": _random(
        "mub",
        random_families.rotated_mub,
        "MUB",
        deals_bases=True,
        count=_COMPLEX,
        draws_share_overlaps=True,
    ),
    "mub_phase": Family(
        mub_phase, "phase-only MUB", seeded=False, deals_bases=True, count=_PHASE_ONLY
    ),
    "random_unitary": _random("random_unitary", random_families.random_unitary, "random unitary"),
    "planned": Family(planned, "planned", per_users=True, placed=True, shared=True),
    "designed": Family(designed, "designed", per_users=True, searched=True),
    "designed_phase": Family(designed_phase, "phase-only designed", per_users=True, searched=True),
    "grassmannian": Family(
        grassmannian, "Grassmannian", per_users=True, searched=True, orthonormal=False
    ),
    "tilted": Family(tilted, "tilted", per_users=True, placed=True),
    "reuse": Family(reuse, "pilot reuse", seeded=False, per_users=True, placed=True, shared=True),
    "dft": Family(dft, "DFT", seeded=False, shared=True),
    "zadoff_chu": Family(
        zadoff_chu, "Zadoff–Chu", seeded=False, deals_bases=True, refusal=too_few_roots
    ),
    "gaussian": _random("gaussian", random_families.gaussian, "Gaussian", orthonormal=False),
    "random_phase": _random(
        "random_phase", random_families.random_phase, "random phases", orthonormal=False
    ),
    "mub_real": Family(mub_real, "real MUB", seeded=False, count=_REAL),
    "equiangular": Family(
        equiangular, "equiangular", seeded=False, per_users=True, refusal=refusal
    ),
    "nr_srs": Family(nr_srs, "NR SRS", seeded=False, per_users=True, refusal=no_such_length),
}


def obstacle(name: str, request: Request) -> str | None:
    """Why the family cannot meet the request and what would work, or None if it can."""
    family, (cells, pilot_length, codes) = FAMILIES[name], request.shape
    asked = f"{name} with {cells} cells and pilot_length {pilot_length}"
    if family.orthonormal and not family.deals_bases and codes > pilot_length:
        return (
            f"{asked} cannot have {codes} codes per cell. It is proved impossible: no more than Q "
            f"vectors are orthonormal. Ask for at most {pilot_length}, or use grassmannian, "
            "gaussian, random_phase, mub, mub_phase or zadoff_chu."
        )
    if family.searched and cells * codes > MAX_SEARCHED_CODES:
        return (
            f"{asked} needs {cells * codes} codes in all, and the search takes at most "
            f"{MAX_SEARCHED_CODES}. Ask for fewer, or use mub or random_unitary."
        )
    if family.refusal and (reason := family.refusal(request)):
        return f"{name} {reason}"
    if family.count is None:
        return None
    if request.bases_from(built := family.count.built(pilot_length)) <= built:
        return None
    if request.bases > 1:
        return (
            f"{asked} cannot have {codes} codes per cell. Its {built} bases have "
            f"{built * pilot_length // cells} for each. Ask for fewer, or use random_phase."
        )
    most, bound = family.count.possible(pilot_length)
    verdict = (
        f"is proved impossible ({bound})"
        if cells > most
        else f"has no construction known to pilotlab, though the bound ({bound}) allows it"
    )
    longer = [q for q in request.longer_pilots if family.count.built(q) >= cells][:1]
    remedies = [f"cells ≤ {built}", *(f"pilot_length {q}" for q in longer)]
    searched = "designed_phase" if name == "mub_phase" else "designed"
    return f"{asked} {verdict}. What would work: {', '.join(remedies)}, or the codebook {searched}."


def specify(name: str, request: Request, network: Network | None = None) -> CodebookSpec:
    """Keep what the family depends on, so that the rest reruns nothing."""
    if reason := obstacle(name, request):
        raise PilotlabError(f"The codebook {reason}")
    family = FAMILIES[name]
    return CodebookSpec(
        name,
        *request.shape,
        seed=request.seed if family.seeded else 0,
        effort=request.effort if family.per_users else None,
        arrangement=arrangement(network) if family.placed and network else None,
    )


def build(spec: CodebookSpec, gain_map: GainMap | None = None) -> Complex:
    """The codebook (J, Q, codes) with unit-norm columns. The same spec gives the same one."""
    name = spec.name
    request = Request(spec.cells, spec.pilot_length, spec.codes, spec.seed, spec.effort or 1.0)
    whole_bases = FAMILIES[name].orthonormal and not FAMILIES[name].per_users
    values = spec.cells * spec.pilot_length * max(spec.codes, spec.pilot_length * whole_bases)
    require_memory(32 * values, f"The codebook {name}", "Use fewer cells or shorter pilots.")
    if FAMILIES[name].placed and (spec.arrangement or spec.cells in CLUSTERS):
        network = (spec.arrangement or Network()).but(cells=spec.cells)
        request = replace(request, deployment=deploy(network, gain_map))
    if FAMILIES[name].searched:
        import scipy.optimize  # noqa: F401  (its own BLAS must be loaded to be limited)
    with threadpool_limits(1):
        codebook = FAMILIES[name].construct(request)
    return np.ascontiguousarray(codebook[..., : request.codes], dtype=complex)
