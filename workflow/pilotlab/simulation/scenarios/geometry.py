"""The scenarios of 3GPP TR 38.901: their keys, their geometry, and the map that they give."""

from dataclasses import dataclass

import numpy as np

from pilotlab.model.array_types import Complex, Integer, Real
from pilotlab.model.network import Network
from pilotlab.model.options import Option, Part
from pilotlab.model.values import number, one_of, optional, whole
from pilotlab.numerics.streams import Streams
from pilotlab.simulation.channels.arrays import TILT, YAW
from pilotlab.simulation.channels.radio import FREQUENCY
from pilotlab.simulation.deployment.gain_map import GainMap
from pilotlab.simulation.deployment.given import GivenChannels, mean_powers
from pilotlab.simulation.deployment.hexagons import hexagons
from pilotlab.simulation.deployment.torus import MIN_DISTANCE, RADIUS, Torus


@dataclass(frozen=True)
class Geometry:
    """From Tables 7.2-1 and 7.2-3 of TR 38.901."""

    site_distance_m: float
    station_height_m: float
    nearest_user_m: float
    has_floors: bool  # its indoor users live on them
    highest_hz: float = 100e9


SCENARIOS = {
    "umi": Geometry(200, 10, 10, has_floors=True),
    "uma": Geometry(500, 25, 35, has_floors=True),
    "rma": Geometry(1732, 35, 35, has_floors=False, highest_hz=30e9),
}
VERSION = "19.2"  # of TR 38.901
USUAL_SNR_DB = 118  # 23 dBm over the noise of 20 MHz with a figure of 6 dB
MAX_SCENARIO_VALUES = 250_000_000
_USER_HEIGHT_M, _FLOOR_M = 1.5, 3
_USUAL_POINTS_OF_A_DRAW, _MOST_DRAWS = 10, 1000
# Shadowing decides a point's cell, so a draw places this many times the points that it keeps.
CANDIDATES_A_POINT = 3


def _one_or_three(value: object) -> int:
    if (count := whole(1, 3)(value)) == 2:
        raise ValueError("will not do. Give 1 or 3.")
    return count


INDOOR_SHARE = Option("indoor_share", 0.0, number(0, 1), takes="a scenario")
SECTORS = Option("sectors", 1, _one_or_three, title="Sectors a site", takes="a scenario")
POINTS = Option(
    "scenario_points", 100, whole(4, 100_000), title="Points a cell", takes="a scenario"
)
SAMPLES = Option(
    "scenario_samples", 4, whole(1, 4096), title="Samples of a link", takes="a scenario"
)
# No config sets this. With `map_draws`, it stores what `draws_for` has decided.
POINTS_OF_A_DRAW = Option("points_of_a_draw", 0, whole(1, 100_000))
SCENARIO: Option[str | None] = Option(
    "scenario",
    None,
    optional(one_of(SCENARIOS)),
    when_set=Part(None, options=(INDOOR_SHARE, SECTORS, POINTS, SAMPLES, YAW, TILT, FREQUENCY)),
)


def draws_for(network: Network, users: int) -> tuple[int, int]:
    """Return into how many independent draws the points are split, and each cell's points in one.

    More draws give narrower intervals, but each must hold a drop's users.
    """
    needed = -(-users // network.cells) if network.is_cell_free else users
    draws = min(max(network[POINTS] // max(needed, _USUAL_POINTS_OF_A_DRAW), 2), _MOST_DRAWS)
    return draws, max(network[POINTS] // draws, needed)


@dataclass(frozen=True)
class Sites:
    """Where a scenario's points and stations are. Places are x + iy, in metres."""

    points: Complex  # (P,)
    heights: Real  # (P,)
    is_indoor: Real  # (P,)
    sites: Complex  # (S,)
    images: Complex  # (P, S): each site's nearest image, since the sites wrap around


def place(network: Network, streams: Streams, count: int) -> Sites:
    """Place so many points, independently and uniformly in the hexagons of the sites."""
    geometry, sectors = SCENARIOS[str(network[SCENARIO])], network[SECTORS]
    tiling, radius = hexagons(network.cells // sectors), geometry.site_distance_m / np.sqrt(3)
    sizes = {RADIUS.name: radius, MIN_DISTANCE.name: geometry.nearest_user_m}
    torus = Torus(tiling, Network(cells=len(tiling.stations), **sizes))
    sites = radius * tiling.stations
    rng = streams.of("buildings").generator()
    points = radius * torus.scatter(streams, count)[0] + rng.choice(sites, count)
    copies = sites[:, None] + radius * tiling.images
    nearest = np.abs(points[:, None, None] - copies).argmin(axis=-1)
    is_indoor = rng.random(len(points)) < network[INDOOR_SHARE]
    floors = rng.integers(rng.integers(4, 9, len(points))) * is_indoor * geometry.has_floors
    images = copies[np.arange(len(sites)), nearest]
    return Sites(points, _USER_HEIGHT_M + _FLOOR_M * floors, is_indoor, sites, images)


def scenario_map(
    channels: GivenChannels,
    points: Real,
    stations: Real,
    digest: str,
    cell: Integer | None = None,
    draw: Integer | None = None,
) -> GainMap:
    """Return the map of a scenario's channels. Positions are (count, 2), in metres."""
    gains = mean_powers(channels.samples)
    return GainMap(
        gains,
        gains.argmax(axis=1) if cell is None else cell,
        "linear",
        digest,
        (),
        positions=points,
        station_positions=stations,
        channels=channels,
        draw=draw,
    )
