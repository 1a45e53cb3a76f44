"""A station's array: isotropic elements in rows and columns, half a wavelength apart.

Element m is column·rows + row, with row 0 on top. Without yaw and tilt the array faces along x, its
columns follow y and its rows z. A wave has the phase π·(y·u + z·v) at the element (y, z), counted
in half wavelengths from the array's centre. u and v are the wave's direction cosines.
"""

from collections.abc import Callable

import numpy as np

from pilotlab.model.array_types import Integer, Real
from pilotlab.model.errors import PilotlabError
from pilotlab.model.network import Network
from pilotlab.model.options import Option
from pilotlab.model.values import as_list, number, whole

Angles = float | tuple[float, ...]  # one for all stations, or one for each


def _angles(limit: float) -> Callable[[object], Angles]:
    def parse(value: object) -> Angles:
        items = as_list(value.tolist() if hasattr(value, "tolist") else value)
        angles = tuple(map(number(-limit, limit), items))
        return angles if len(angles) > 1 else angles[0]

    return parse


ROWS = Option("antenna_rows", 1, whole(1, 4096), title="Rows of antennas")
_DIRECTIONS = "a fading with directions, such as local_scattering, or a rician_factor_db"
YAW: Option[Angles] = Option("array_yaw_deg", 0.0, _angles(720), takes=_DIRECTIONS)
TILT: Option[Angles] = Option("array_tilt_deg", 0.0, _angles(90), takes=_DIRECTIONS)


def array_shape(network: Network) -> tuple[int, int]:
    """Columns and rows."""
    return network.antennas // network[ROWS], network[ROWS]


def radians_by_station(network: Network, angle: Option[Angles]) -> Real:
    return np.full(network.cells, np.radians(network[angle]))


def direction_cosines(network: Network, directions: Real, stations: Integer) -> tuple[Real, Real]:
    """u and v of unit vectors (…, 3), each at the array of its station. Tilt looks down."""
    yaw, tilt = (radians_by_station(network, angle) for angle in (YAW, TILT))
    x, y, z = np.moveaxis(directions.astype(float), -1, 0)
    cosine, sine = np.cos(yaw)[stations], np.sin(yaw)[stations]
    ahead = x * cosine + y * sine
    return y * cosine - x * sine, z * np.cos(tilt)[stations] + ahead * np.sin(tilt)[stations]


def check_array(network: Network) -> None:
    if network.antennas % network[ROWS]:
        raise PilotlabError(
            f"network.antenna_rows = {network[ROWS]} does not divide antennas = {network.antennas}."
        )
    for angle in (YAW, TILT):
        if isinstance(given := network[angle], tuple) and len(given) != network.cells:
            raise PilotlabError(
                f"network.{angle.name} has {len(given)} values. Give one, or one for each of the "
                f"{network.cells} stations."
            )
