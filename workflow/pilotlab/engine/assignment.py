"""Step 2 of a drop: which user sends which code."""

from collections.abc import Callable

import numpy as np

from pilotlab.deployment.interface import Links
from pilotlab.model.arrays import Complex, Integer
from pilotlab.model.options import Options, Part, choice

# Returns each cell's code numbers in some order, (D, J, codes). Its K users take the first K.
Assigner = Callable[[np.random.Generator, Complex, Links, Options], Integer]


def at_random(
    rng: np.random.Generator, codebook: Complex, links: Links, options: Options
) -> Integer:
    """The paper's rule, for which no station has to know anything."""
    cells, _, codes = codebook.shape
    return rng.random((len(links.gains), cells, codes)).argsort(axis=-1)


def in_order(
    rng: np.random.Generator, codebook: Complex, links: Links, options: Options
) -> Integer:
    """User k takes code k."""
    cells, _, codes = codebook.shape
    return np.broadcast_to(np.arange(codes), (len(links.gains), cells, codes))


ASSIGNMENTS: dict[str, Part[Assigner]] = {
    "random": Part(at_random, "random assignment"),
    "in_order": Part(in_order, "codes in order"),
}
ASSIGNMENT = choice("assignment", ASSIGNMENTS)


def pilots_sent(codebook: Complex, numbers: Integer) -> Complex:
    """P (D, Q, J·n), from each cell's code numbers (D, J, n)."""
    cells, symbols, codes = codebook.shape
    columns = (numbers + codes * np.arange(cells)[:, None]).reshape(len(numbers), -1)
    flat = codebook.swapaxes(0, 1).reshape(symbols, -1)
    return np.ascontiguousarray(flat.take(columns, axis=1).swapaxes(0, 1))
