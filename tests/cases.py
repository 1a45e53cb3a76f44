"""Typed cases for the tests of single steps."""

from pilotlab.engine.setup import Setup
from pilotlab.model.case import Case, CodebookSpec
from pilotlab.model.network import Network
from pilotlab.model.options import Options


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
    return Setup(case, book)
