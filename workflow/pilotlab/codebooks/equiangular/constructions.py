"""Which designs pilotlab can build, and how."""

import math
from collections.abc import Callable
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from pilotlab.codebooks import mub
from pilotlab.codebooks.equiangular import conference, rules
from pilotlab.codebooks.equiangular.catalogue import catalogue, is_optimal
from pilotlab.codebooks.equiangular.difference_sets import difference_set
from pilotlab.codebooks.equiangular.steiner import steiner_design, steiner_lines
from pilotlab.codebooks.request import share_fourier_basis
from pilotlab.model.array_types import Complex


class Construction(NamedTuple):
    kind: str  # of its last step
    words: str
    build: Callable[[], Complex]


def _direct(cells: int, symbols: int, codes: int) -> Construction | None:
    """From a closed form or the catalogue."""
    if cells * codes <= symbols:
        chosen = np.arange(cells * codes).reshape(cells, codes)
        return Construction(
            "formula", "orthogonal codes", partial(share_fourier_basis, symbols, chosen)
        )
    if codes == symbols and cells <= mub.known_bases(symbols):
        return Construction("formula", "unbiased bases", partial(mub.complete_set, symbols, cells))
    if codes == 1 and (found := difference_set(cells, symbols)):
        return Construction("formula", f"a {found.name} difference set", found.frame)
    if cells * codes == 2 * symbols and codes <= 2:
        q, build = (
            (cells - 1, conference.paley_frame) if codes == 1 else (cells, conference.paley_pairs)
        )
        if conference.is_odd_prime_power(q):
            return Construction("formula", f"the squares of GF({q})", partial(build, q))
    if (lines := steiner_lines(cells, symbols, codes)) is not None:
        return Construction("formula", "a Steiner system", partial(steiner_design, lines))
    if (design := catalogue().get((cells, symbols, codes))) is not None and is_optimal(design):
        return Construction("search", "the catalogue", design.copy)
    return None


def _derived(
    kind: str, words: str, source: Construction, rule: Callable[[Complex], Complex]
) -> Construction:
    return Construction(
        kind, f"{words}, which is from {source.words}", lambda: rule(source.build())
    )


@cache
def optimal(cells: int, symbols: int, codes: int) -> Construction | None:
    """The Naimark complement commutes with both products, so it need only be tried first."""
    if codes > symbols:
        return None
    if found := _direct(cells, symbols, codes):
        return found
    if (rest := cells * codes - symbols) >= codes and (source := _direct(cells, rest, codes)):
        words = f"the Naimark complement of {(cells, rest, codes)}"
        return _derived("complement", words, source, rules.naimark_complement)
    for d in range(2, math.gcd(symbols, codes) + 1):
        size = cells, symbols // d, codes // d
        if symbols % d or codes % d or not (source := optimal(*size)):
            continue
        if cells <= mub.known_bases(d):
            rule = partial(rules.times_unbiased_bases, dimension=d)
            return _derived(
                "product", f"unbiased bases of dimension {d} times {size}", source, rule
            )
        if cells * codes == 2 * symbols and rules.has_hermitian_hadamard(d):
            rule = partial(rules.times_hermitian_hadamard, order=d)
            return _derived("product", f"a Hadamard matrix of order {d} times {size}", source, rule)
    return None


def with_most_cells(symbols: int, codes: int) -> Construction:
    """The largest design with equal overlaps, optimal or not.

    One with fewer symbols or more codes serves too: padded with zeros, and cut to K codes.
    """
    candidates = [
        (size, Construction("search", "the catalogue", design.copy))
        for size, design in catalogue().items()
    ]
    for q in range(codes, symbols + 1):
        sizes = ((j, q, k) for k in range(codes, q + 1) for j in range(1, q * q // k + 2))
        candidates += [(size, found) for size in sizes if (found := optimal(*size))]
    size, source = max(
        ((size, found) for size, found in candidates if size[1] <= symbols and size[2] >= codes),
        key=lambda pair: (pair[0][0], pair[0][1], -pair[0][2]),
    )

    def fitted(design: Complex) -> Complex:
        return np.pad(design[..., :codes], ((0, 0), (0, symbols - size[1]), (0, 0)))

    return (
        source if size[1:] == (symbols, codes) else _derived(source.kind, f"{size}", source, fitted)
    )
