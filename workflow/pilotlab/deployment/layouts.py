"""The table of deployments."""

from collections.abc import Callable
from functools import lru_cache

from pilotlab.deployment.hexagons import hexagons
from pilotlab.deployment.interface import Deployment
from pilotlab.deployment.torus import TORUS_OPTIONS, Torus
from pilotlab.model.network import Network
from pilotlab.model.options import Part, choice


def hexagonal(network: Network) -> Deployment:
    return Torus(hexagons(network.cells), network)


LAYOUTS: dict[str, Part[Callable[[Network], Deployment]]] = {
    "hexagonal": Part(hexagonal, "hexagons", TORUS_OPTIONS),
}
LAYOUT = choice("layout", LAYOUTS)


@lru_cache(maxsize=8)
def deploy(network: Network) -> Deployment:
    return LAYOUT.chosen(network).run(network)
