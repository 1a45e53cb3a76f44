"""The table of layouts, and the deployment that a network's settings describe."""

from collections.abc import Callable
from functools import lru_cache

from pilotlab.model.errors import PilotlabError
from pilotlab.model.needs import Need
from pilotlab.model.network import MAX_CELLS, Network
from pilotlab.model.options import Part, choice, in_play
from pilotlab.simulation.deployment.area import SIDE, Area
from pilotlab.simulation.deployment.gain_map import GainMap
from pilotlab.simulation.deployment.hexagons import hexagons
from pilotlab.simulation.deployment.interface import Deployment
from pilotlab.simulation.deployment.mapped import GAIN_MAP, MIN_GAIN, Mapped
from pilotlab.simulation.deployment.pathloss import (
    MADE_UP_GAINS,
    PATHLOSS,
    PATHLOSS_OPTIONS,
    SHADOWING_DISTANCE,
)
from pilotlab.simulation.deployment.squares import squares
from pilotlab.simulation.deployment.torus import ASSOCIATION, TORUS_OPTIONS, Tiling, Torus


def _tiled(tiling: Tiling, network: Network) -> Deployment:
    torus, is_redrawn = Torus(tiling, network), network[ASSOCIATION] == "redraw"
    if network.is_cell_free:
        if is_redrawn:
            raise PilotlabError(
                "network.association = redraw keeps a user in its cell, and there are no cells."
            )
        return Area(network, torus)
    if network[SHADOWING_DISTANCE]:
        raise PilotlabError(
            "network.shadowing_distance_m is for network.service = cell_free. A cell keeps its K "
            "users by moving or redrawing each alone, which would undo the correlation."
        )
    if is_redrawn and network[PATHLOSS] == "three_slope":
        raise PilotlabError(
            "network.pathloss = three_slope does not shadow every link, as `redraw` needs."
        )
    return torus


def hexagonal(network: Network) -> Deployment:
    return _tiled(hexagons(network.cells), network)


def square(network: Network) -> Deployment:
    return _tiled(squares(network.cells), network)


LAYOUTS: dict[str, Part[Callable[[Network], Deployment]]] = {
    "hexagonal": Part(hexagonal, "hexagons", TORUS_OPTIONS),
    "square": Part(square, "squares", TORUS_OPTIONS),
    "random": Part(
        Area, "stations at random", (SIDE, *PATHLOSS_OPTIONS), requires=(Need.ACCESS_POINTS,)
    ),
}
LAYOUT = choice("layout", LAYOUTS, takes=MADE_UP_GAINS)


def check_cells(network: Network) -> None:
    if network.user_cells > MAX_CELLS:
        raise PilotlabError(
            f"network.cells = {network.cells} is above {MAX_CELLS}. "
            "More is for network.service = cell_free."
        )


@lru_cache(maxsize=2)
def deploy(network: Network, gain_map: GainMap | None = None) -> Deployment:
    """Return the deployment of a network. Its settings hold only a map's digest."""
    if network[GAIN_MAP] != (gain_map and gain_map.digest):
        raise PilotlabError("The gain map does not match the settings. Run the workflow again.")
    check_cells(network)
    return Mapped(gain_map, network) if gain_map else LAYOUT.chosen(network).run(network)


def placement_settings(network: Network) -> Network:
    """Return the settings that decide the gains of a drop."""
    return network.only(in_play((Network.cells, Network.service, GAIN_MAP, LAYOUT), network))


def arrangement(network: Network) -> Network | None:
    """Return the settings that decide which cells are neighbours; None for the paper's hexagons."""
    is_papers = network[LAYOUT] == LAYOUT.default and not network[GAIN_MAP]
    return None if is_papers else network.only((LAYOUT, GAIN_MAP, MIN_GAIN))
