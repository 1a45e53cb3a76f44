"""Typed cases for the tests of single steps."""

import numpy as np

from pilotlab.codebooks.families import build
from pilotlab.codebooks.redrawing import redraw_of
from pilotlab.config.keys import CURVE_OPTIONS, OPTIONS_OF_CELL_FREE
from pilotlab.model.case import Case, CodebookSpec
from pilotlab.model.knowledge import Knowledge
from pilotlab.model.network import Network
from pilotlab.model.options import Choice, Options
from pilotlab.simulation.estimation.estimate import Estimate
from pilotlab.simulation.estimation.observation import Observation
from pilotlab.simulation.execution.sharing import SharedSteps
from pilotlab.simulation.precoding.schemes import SCHEMES, estimator_for
from pilotlab.simulation.prepared import PreparedCase, prepare

# test_detection.py and test_cell_free_parts.py cover what needs a pool or a cell-free network.
CELLULAR_SCHEMES = {name: scheme for name, scheme in SCHEMES.items() if name != "partial_mmse"}
_OTHER_KEYS = ("detector", "device_gains", *OPTIONS_OF_CELL_FREE)
CELLULAR_PARTS = [{"scheme": name} for name in CELLULAR_SCHEMES] + [
    {key: name} | ({"link": "uplink"} if (key, name) == ("uplink_power", "max_min") else {})
    for key, option in CURVE_OPTIONS.items()
    if isinstance(option, Choice) and key not in _OTHER_KEYS
    for name in option.table
    if name != "by_estimate" and not getattr(option.table[name], "shares_codes", False)
]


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
        realisations,
    )
    return PreparedCase(case, book)


def observed(batch, setup, knows=Knowledge.ALL_GAINS):
    """What a batch's stations see. The tests may know more than the design."""
    return SharedSteps(setup, batch)._observe(setup.known_codes, knows)


def observation_of(network, pilots, received, gains=None):
    """Of given signals, with K = N/J users a cell. It is told the gains, if they are given."""
    own = np.arange(pilots.shape[-1]).reshape(network.cells, -1)
    active, told = np.ones((len(own), own.size), bool), {} if gains is None else {"gains": gains}
    return Observation(network, pilots, received, own, active, None, None, told)


def beams_of(observation, scheme, options):
    estimator = estimator_for(SCHEMES[scheme], options)
    return SCHEMES[scheme].run(Estimate(observation, estimator, options), options).of_unit_norm()


def prepared_case(case, gain_map=None):
    """Of built-in parts."""
    book = build(case.codebook)
    return prepare(case, book, gain_map, None, redraw=redraw_of(case, book))
