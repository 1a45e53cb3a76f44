"""Typed cases for the tests of single steps."""

from pilotlab.model.case import Case, CodebookSpec
from pilotlab.model.network import Network
from pilotlab.model.options import Options
from pilotlab.simulation.prepared import PreparedCase


def setup_of(
    book,
    users,
    seed,
    network=None,
    scheme="nulling_zf",
    sampler="shortcut",
    realisations=1,
    **options,
):
    spec = CodebookSpec("any", *book.shape)
    case = Case(
        scheme,
        spec,
        Options(**options),
        users,
        seed,
        network or Network(),
        sampler,
        None,
        realisations,
    )
    return PreparedCase(case, book)
