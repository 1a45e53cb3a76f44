"""How many training drops are enough, and the memory that they take."""

import math
from collections.abc import Iterable

from pilotlab.model.costs import BYTES_OF_A_VALUE
from pilotlab.model.errors import PilotlabError
from pilotlab.model.training import COMPONENTS, PRIOR, TRAINING_DROPS
from pilotlab.numerics.memory import require_memory
from pilotlab.simulation.catalogue import KINDS
from pilotlab.simulation.covariances.mixture import MOST_FULL
from pilotlab.simulation.detection.pools import POOL
from pilotlab.simulation.own.estimator import OF_A_GRID
from pilotlab.simulation.parts import Parts
from pilotlab.simulation.workload import pace_of

_EXAMPLES = 20_000  # stations or tiles for a user's part, and links for a built-in prior
_LINKS_AN_ANTENNA, _MOST_LINKS = 600, 80_000
_DROPS, _SLOW_DROPS = 2000, 200  # for a part of whole drops; and if their beams must be simulated
_USUAL_BYTES = 500_000_000
_COPIES = 5  # of its channels, that the fit of a prior holds
_MOST_BYTES = 250_000_000_000  # on any machine
FEWER_DROPS = "Lower training_drops, or let the fit ask for less."


def bytes_of_a_drop(parts: Parts, names: Iterable[str], is_by_tile: bool = False) -> int:
    """Count these arguments at all stations."""
    case, network, grid = parts.case, parts.case.network, parts.case.network.grid
    symbols, antennas = network.pilot_length, network.antennas
    devices = network[POOL] if "detector" in case.own else None
    rows = network.user_cells * (devices or parts.observer.codes)
    places = grid.symbols * grid.subcarriers if grid and not is_by_tile else 1
    values = {
        "received": symbols * antennas,
        "received_grid": places * antennas,
        "pilots": symbols * rows,
        "pilot_grid": places * rows,
        "own_pilots": symbols * case.users,
        "channels": rows * places * antennas,
        "own_channels": case.users * places * antennas,
        "covariances": rows * antennas**2,
        "means": rows * antennas,
        "codebook": symbols * parts.materials.codes.count * case.redraws_codebook,
        "interference": rows**2 / network.cells,
    }
    signals = network.cells * (math.prod(grid.tiles) if grid and is_by_tile else 1)
    return int(BYTES_OF_A_VALUE * signals * sum(values.get(name, rows) for name in names))


def _is_by_tile(kind: str, parts: Parts) -> bool:
    return kind == "estimator" and OF_A_GRID.isdisjoint(parts.case.own[kind].asks)


def _drop_bytes(kind: str, parts: Parts) -> int:
    if kind == PRIOR:
        return _COPIES * bytes_of_a_drop(parts, ["channels", "gains"])
    return bytes_of_a_drop(parts, parts.case.own[kind].asks, _is_by_tile(kind, parts))


def usual_drops(kind: str, parts: Parts) -> int:
    network, room = parts.case.network, _USUAL_BYTES
    if kind == PRIOR:
        links = min(max(_EXAMPLES, _LINKS_AN_ANTENNA * network.antennas), _MOST_LINKS)
        enough, room = -(-links // (network.cells * parts.case.all_users)), _COPIES * room
    elif KINDS[kind].unit == "drop":
        enough = _SLOW_DROPS if parts.fitted_policy else _DROPS
    else:
        tiles = math.prod(network.grid.tiles) if network.grid else 1
        enough = _EXAMPLES // (network.cells * (tiles if _is_by_tile(kind, parts) else 1))
    return max(min(enough, room // max(_drop_bytes(kind, parts), 1)), 2)


def training_bytes(kind: str, parts: Parts) -> int:
    size = (parts.case.options[TRAINING_DROPS] or 0) * _drop_bytes(kind, parts)
    if kind == PRIOR:
        size += (
            5
            * BYTES_OF_A_VALUE
            * parts.case.options[COMPONENTS]
            * min(parts.case.network.antennas, MOST_FULL) ** 2
        )
    return size


def _in_words(parts: Parts) -> str:
    return f"The training set of {parts.case.options[TRAINING_DROPS]:,} drops"


def refuse_an_impossible_set(kind: str, parts: Parts) -> None:
    if (size := training_bytes(kind, parts)) > _MOST_BYTES:
        raise PilotlabError(
            f"{_in_words(parts)} takes {size / 1e9:,.0f} GB of memory, and the limit is "
            f"{_MOST_BYTES / 1e9:.0f} GB. {FEWER_DROPS}"
        )


def require_room_to_train(kind: str, parts: Parts) -> None:
    needed = training_bytes(kind, parts) + pace_of([parts]).bytes
    require_memory(needed, _in_words(parts), FEWER_DROPS)
