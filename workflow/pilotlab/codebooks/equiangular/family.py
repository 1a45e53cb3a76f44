"""The family `equiangular`, and what it says where it has no design."""

from collections.abc import Iterable

from pilotlab.codebooks.equiangular.catalogue import Size
from pilotlab.codebooks.equiangular.constructions import optimal
from pilotlab.codebooks.equiangular.impossibility import most_cells, why_impossible
from pilotlab.codebooks.request import Request
from pilotlab.model.array_types import Complex


def equiangular(request: Request) -> Complex:
    """A design that meets Proposition 2's bound."""
    construction = optimal(*request.shape)
    assert construction is not None
    return construction.build()


def nearest_sizes(cells: int, symbols: int, codes: int) -> list[Size]:
    """The next that can be built, on either side of each of the three numbers."""
    most = most_cells(symbols, codes)
    directions: list[Iterable[Size]] = [
        ((j, symbols, codes) for j in range(min(cells - 1, most), 1, -1)),
        ((j, symbols, codes) for j in range(cells + 1, most + 1)),
        ((cells, q, codes) for q in range(symbols - 1, codes - 1, -1)),
        ((cells, q, codes) for q in Request(cells, symbols, codes).longer_pilots),
        ((cells, symbols, k) for k in range(codes - 1, 0, -1)),
        ((cells, symbols, k) for k in range(codes + 1, symbols + 1)),
    ]
    found = (next((size for size in sizes if optimal(*size)), None) for sizes in directions)
    return [size for size in found if size]


def refusal(request: Request) -> str | None:
    if optimal(*request.shape):
        return None
    proof = why_impossible(*request.shape)
    verdict = (
        f"is impossible: {proof.words}"
        if proof
        else "is unknown: pilotlab has no design that meets the bound, and no proof against one"
    )
    nearest = ", ".join(map(str, nearest_sizes(*request.shape)))
    sizes = f"The nearest (J, Q, K) that it builds are {nearest}. " if nearest else ""
    return (
        f"at (J, Q, K) = {request.shape} {verdict}. {sizes}The codebook designed searches for the "
        "least overlap at any size. In a study, only_users leaves a K out."
    )
