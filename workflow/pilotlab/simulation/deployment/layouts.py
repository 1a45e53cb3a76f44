"""The table of deployments."""

from collections.abc import Callable
from functools import lru_cache

from pilotlab.model.errors import PilotlabError
from pilotlab.model.network import Network
from pilotlab.model.options import Part, choice, in_play, to_store
from pilotlab.simulation.deployment.area import SIDE, Area
from pilotlab.simulation.deployment.gain_map import GainMap
from pilotlab.simulation.deployment.hexagons import hexagons
from pilotlab.simulation.deployment.interface import Deployment
from pilotlab.simulation.deployment.mapped import GAIN_MAP, MIN_GAIN, Mapped
from pilotlab.simulation.deployment.pathloss import PATHLOSS_OPTIONS
from pilotlab.simulation.deployment.squares import squares
from pilotlab.simulation.deployment.torus import TORUS_OPTIONS, Tiling, Torus


def _tiled(tiling: Tiling, network: Network) -> Deployment:
    torus = Torus(tiling, network)
    return Area(network, torus) if network.is_cell_free else torus


def hexagonal(network: Network) -> Deployment:
    return _tiled(hexagons(network.cells), network)


def square(network: Network) -> Deployment:
    return _tiled(squares(network.cells), network)


LAYOUTS: dict[str, Part[Callable[[Network], Deployment]]] = {
    "hexagonal": Part(hexagonal, "hexagons", TORUS_OPTIONS),
    "square": Part(square, "squares", TORUS_OPTIONS),
    "random": Part(Area, "stations at random", (SIDE, *PATHLOSS_OPTIONS)),
}
LAYOUT = choice("layout", LAYOUTS)


@lru_cache(maxsize=2)
def deploy(network: Network, gain_map: GainMap | None = None) -> Deployment:
    """The deployment of a network. Its settings hold only a map's digest, so pass the map too."""
    if network[GAIN_MAP] != (gain_map and gain_map.digest):
        raise PilotlabError("The gain map does not match the settings. Run the workflow again.")
    return Mapped(gain_map, network) if gain_map else LAYOUT.chosen(network).run(network)


def placement_settings(network: Network) -> Network:
    """The settings that decide the gains of a drop."""
    roots = (GAIN_MAP, MIN_GAIN) if network[GAIN_MAP] else (LAYOUT,)
    return Network(**to_store(in_play((Network.cells, Network.service, *roots), network), network))


def arrangement(network: Network) -> Network | None:
    """The settings that decide which cells are neighbours; None for the paper's hexagons."""
    deciding = to_store((LAYOUT, GAIN_MAP, MIN_GAIN), network)
    return Network(**deciding) if deciding else None
