"""Why no optimal design of a size exists. docs/findings/equiangular.md proves each reason."""

from typing import NamedTuple

# With K = Q − 1 and J = Q or Q + 1, every cell is a complex Hadamard matrix. Those of orders up to
# five are all known, and do not fit together.
_WITHOUT_HADAMARDS = {(4, 3, 2), (5, 4, 3), (6, 5, 4), (4, 4, 3), (5, 5, 4), (6, 6, 5)}


class Proof(NamedTuple):
    kind: str
    words: str


def most_cells(symbols: int, codes: int) -> int:
    """Of any design with equal overlaps, optimal or not, in more than one dimension."""
    return symbols + 1 if codes == symbols else symbols**2 // codes


def _by_size(cells: int, symbols: int, codes: int) -> Proof | None:
    if symbols > 1 and cells > (most := most_cells(symbols, codes)):
        return Proof("count", f"for Q = {symbols} and K = {codes}, J is at most {most}")
    if (cells, symbols, codes) in _WITHOUT_HADAMARDS:
        order = cells - 1
        words = (
            f"the cells would be Hadamard matrices of order {order}, and those do not fit together"
        )
        return Proof("hadamard", words)
    return None


def _by_subspaces(cells: int, symbols: int, codes: int) -> Proof | None:
    """The cells' subspaces are an equichordal tight fusion frame. So are their orthogonal
    complements and their Naimark complements, and taking turns leads down to a size that fails."""
    rank, dimension = codes, symbols
    while (rank := min(rank, dimension - rank)) and (rest := cells * rank - dimension):
        if rest < rank or cells > dimension**2:
            fault = "cannot be tight" if rest < rank else "are too many to be equally far apart"
            where = (
                "its cells span"
                if (rank, dimension) == (codes, symbols)
                else "complements of its cells would be"
            )
            shape = f"{cells} subspaces of dimension {rank} in dimension {dimension}"
            return Proof("subspaces", f"{where} {shape}, which {fault}")
        if rest >= dimension:
            break
        dimension = rest
    return None


def why_impossible(cells: int, symbols: int, codes: int) -> Proof | None:
    """For K ≤ Q. None proves nothing."""
    if (rest := cells * codes - symbols) <= 0:
        return None
    if proof := _by_size(cells, symbols, codes):
        return proof
    if rest >= codes and (proof := _by_size(cells, rest, codes)):
        complement = f"its Naimark complement would be {(cells, rest, codes)}"
        return Proof(proof.kind, f"{complement}, which is ruled out: {proof.words}")
    return _by_subspaces(cells, symbols, codes)
