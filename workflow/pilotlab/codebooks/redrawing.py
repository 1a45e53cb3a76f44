"""Draw a random codebook anew for every drop."""

from collections.abc import Callable
from typing import Any

import numpy as np

from pilotlab.codebooks.families import FAMILIES
from pilotlab.codebooks.own_codebook import CODEBOOK_KIND, draw_own
from pilotlab.codebooks.request import Request
from pilotlab.model.array_types import Complex
from pilotlab.model.case import Case, CodebookSpec
from pilotlab.simulation.own.function import OwnFunction
from pilotlab.simulation.prepared import Redraw


def _of_function(spec: CodebookSpec, first: Complex, function: OwnFunction) -> Redraw:
    def draw(rng: np.random.Generator, count: int) -> Complex:
        books = [draw_own(spec, function, rng) for _ in range(count)]
        if any(book.shape != first.shape for book in books):
            raise function.fault("returned another number of codes in one draw than in another.")
        return np.array(books)

    return Redraw(draw)


def redraw_of(
    case: Case, first: Complex, function_of: Callable[[str, str], Callable[..., Any]] | None = None
) -> Redraw | None:
    """Return how a case draws its codebooks, or None if its `first` one stays.

    `function_of` is as for `prepare`. Only a user's function needs it.
    """
    spec = case.codebook
    if not case.redraws_codebook:
        return None
    if spec.function:
        assert function_of is not None
        function = OwnFunction(CODEBOOK_KIND, spec.name, function_of("codebook", spec.name))
        return _of_function(spec, first, function)
    family, request = FAMILIES[spec.name], Request(spec.cells, spec.pilot_length, spec.codes)

    def draw(rng: np.random.Generator, count: int) -> Complex:
        assert family.draw is not None
        return family.draw(request, rng, count)[..., : spec.codes]

    return Redraw(draw, family.draws_share_overlaps)
