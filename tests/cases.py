"""The parts of cases, for the tests that look inside a simulation."""

from dataclasses import replace

import numpy as np

from pilotlab.api.in_memory import study_of
from pilotlab.api.preparation import ready_to_run
from pilotlab.codebooks.families import build
from pilotlab.codebooks.sources import code_source
from pilotlab.model.case import NO_SCHEME, Case, CodebookSpec
from pilotlab.model.knowledge import Knowledge
from pilotlab.model.needs import Need
from pilotlab.model.network import Network
from pilotlab.model.options import Choice, Options
from pilotlab.numerics.streams import Streams
from pilotlab.simulation.assembly import assemble
from pilotlab.simulation.catalogue import CURVE_OPTIONS, read_by, with_usual_estimator
from pilotlab.simulation.channels.fading import FADING
from pilotlab.simulation.channels.model import ChannelModel
from pilotlab.simulation.choices import follows_plan
from pilotlab.simulation.codes import CodeSource
from pilotlab.simulation.deployment.interface import Placement
from pilotlab.simulation.drop import Drop
from pilotlab.simulation.drop_steps import learn_plan
from pilotlab.simulation.estimation.observation import Observation
from pilotlab.simulation.parts import Materials
from pilotlab.simulation.power.beam_statistics import Fitted
from pilotlab.simulation.precoding.schemes import SCHEMES
from pilotlab.simulation.service import Cells

# test_detection.py and test_cell_free_parts.py cover what needs a pool or a cell-free network,
# and test_grid.py what needs a grid.
CELLULAR_SCHEMES = {name: scheme for name, scheme in SCHEMES.items() if name != NO_SCHEME}
_OTHER_KEYS = ("detector", "device_gains", "processing", "weights", "clusters", "interpolation")
CELLULAR_PARTS = [{"scheme": name} for name in CELLULAR_SCHEMES] + [
    {key: name} | ({"link": "uplink"} if key == "uplink_power" and isinstance(part, Fitted) else {})
    for key, option in CURVE_OPTIONS.items()
    if isinstance(option, Choice) and key not in _OTHER_KEYS
    for name, part in option.table.items()
    if Need.ACCESS_POINTS not in part.requires
]
_OF_A_STUDY = ("users", "seed", "network", "metrics", "sampler", "realisations", "preset")


def parts_of(codebook="mub", scheme="nulling_zf", users=3, **keys):
    """Return the parts that `pilotlab.simulate` would run with these arguments."""
    study = {key: keys.pop(key) for key in _OF_A_STUDY if key in keys} | {"users": users}
    entry = {"scheme": scheme, "codebooks": codebook, **keys}
    return ready_to_run(study_of("test", entry, study)[0].rows)[0]


def setup_of(
    book,
    users,
    seed,
    network=None,
    scheme="nulling_zf",
    sampler="shortcut",
    realisations=1,
    gain_map=None,
    **options,
):
    """Return the parts of a case on an array of codes. No config checks its settings."""
    spec = CodebookSpec("any", *book.shape, digest="any")
    case = Case(
        scheme, spec, Options(**options), users, seed, network or Network(), sampler, realisations
    )
    return prepared_case(case, gain_map, book)


def prepared_case(case, gain_map=None, book=None):
    """Return the parts of a case that has no function of a user's."""
    codes = code_source(case, build(case.codebook) if book is None else book)
    parts = assemble(case, Materials(codes, gain_map))
    if not follows_plan(case):
        return parts
    return assemble(case, parts.materials._replace(plan=learn_plan(parts.drop_source)))


def drops_of(parts, count):
    return parts.drop_source(parts.case.seed, range(count))


def blocks_of(parts, drops=1, blocks=1):
    """Return many fading blocks of one drop, or one of each drop, with the stations' whole Y."""
    links = parts.channel_model.links(drops_of(parts, drops), range(parts.case.network.cells))
    return parts.receiver(
        parts.channel_model.draw(links, links.drop.streams.in_blocks(range(blocks)))
    )


def observed(parts, blocks, knows=Knowledge.ALL_GAINS):
    """Return what the stations see. A test may know more than the design."""
    return replace(parts.observer, knows=knows)(blocks, parts.detector(blocks))


def observation_of(network, pilots, received, gains=None):
    """Of pilots (B, Q, N) and signals, with N/J users a cell. It is told the given gains."""
    own = np.arange(pilots.shape[-1]).reshape(network.cells, -1)
    active = np.ones((len(own), own.size), bool)
    told = {} if gains is None else {"gains": lambda: gains}
    return Observation(
        network, pilots[:, None], received, own, active, Cells(own.shape[1]), told=told
    )


def beams_of(observation, scheme, **options):
    """Return a scheme's beams of unit norm."""
    network, symbols = observation.network, observation.network.pilot_length
    book = np.ones((network.cells, symbols, symbols), complex)
    parts = setup_of(book, observation.users, 1, network, scheme, **options)
    return parts.scheme(parts.estimator(observation)).vectors


def schemes_that_read(option):
    return [
        name
        for name in CELLULAR_SCHEMES
        if option in read_by(with_usual_estimator(Options(scheme=name)), ["rate"])
    ]


def placed(deployment, users, drops, seed=1):
    return deployment.draw(Streams(seed, users, np.arange(drops)), users)


def links_at(network, gains, sight_lines=None, points=None, gain_map=None, pilots=None):
    """Return the links of one drop whose users are put by hand, from arrays (J, N) and (Q, N)."""
    cells, users = gains.shape[0], gains.shape[1] // gains.shape[0]
    pilots = np.ones((network.pilot_length, gains.shape[1])) if pilots is None else pilots
    book = np.array(np.split(pilots + 0j, cells, axis=1))
    codes = CodeSource(CodebookSpec("any", *book.shape), cells, users, first=book)
    lines = gains + 0j if sight_lines is None else sight_lines
    place = Placement(gains[None], lines[None], None if points is None else points[None])
    order = np.tile(np.arange(users), (1, cells, 1))
    drop = Drop(Streams(1, users, np.arange(1)), None, place, codes, Cells(users), order)
    return ChannelModel(network, FADING.chosen(network), gain_map).links(drop, range(cells))


def drawn(links, blocks, **way):
    """Return fading blocks of such links, before any noise unless the shortcut draws them."""
    model = ChannelModel(links.network, links.fading, links.gain_map, **way)
    return model.draw(
        model.links(links.drop, links.stations), links.drop.streams.in_blocks(range(blocks))
    )
