"""The `CodeSource` of a case: its one codebook, or the way to draw one for every drop."""

from dataclasses import replace
from functools import partial

import numpy as np

from pilotlab.codebooks.families import FAMILIES
from pilotlab.codebooks.own_codebook import draw_own
from pilotlab.codebooks.request import Request
from pilotlab.model.array_types import Complex
from pilotlab.model.case import Case, CodebookSpec
from pilotlab.numerics.streams import Streams
from pilotlab.simulation.codes import CodeSource, pilot_numbers
from pilotlab.simulation.detection.pools import POOL
from pilotlab.simulation.own.function import OwnFunction


def _of_function(
    spec: CodebookSpec, first: Complex, function: OwnFunction, streams: Streams, count: int
) -> Complex:
    each = (replace(streams, drops=drop).generator() for drop in streams.drops[:, None])
    books = [draw_own(spec, function, rng) for rng in each]
    if any(book.shape != first.shape for book in books):
        raise function.fault("returned another number of codes in one draw than in another.")
    return np.array(books)


def code_source(
    case: Case, first: Complex | None = None, function: OwnFunction | None = None
) -> CodeSource:
    """Checking a case needs neither its `first` codebook nor the user's function that draws it."""
    spec, cells = case.codebook, case.network.user_cells
    count = spec.cells // cells * (spec.codes if first is None else first.shape[2])
    source = CodeSource(
        spec, cells, min(count, case.network[POOL] or count), case.redraws_codebook, first=first
    )
    if not (family := None if spec.digest else FAMILIES.get(spec.name)):
        if function and first is not None and case.redraws_codebook:
            return replace(source, redraw=partial(_of_function, spec, first, function))
        return replace(source, is_shared=first is not None and pilot_numbers(first) is not None)

    def redraw(streams: Streams, codes: int) -> Complex:
        assert family.draw is not None
        return family.draw(Request(spec.cells, spec.pilot_length, codes), streams)[..., :codes]

    return replace(
        source,
        is_shared=family.shared,
        keeps_overlaps=family.draws_share_overlaps,
        draws_columns=not family.deals_bases,
        redraw=redraw if case.redraws_codebook else None,
    )
