"""Catch a wrong convention by whether the paths agree with where the stations and points are."""

import numpy as np

from pilotlab.model.errors import PilotlabError
from pilotlab.readers.paths.table import PathTable
from pilotlab.simulation.deployment.gain_map import GainMap
from pilotlab.simulation.deployment.paths import Paths


def _height(table: PathTable) -> float | None:
    """Return that of the stations over the points, in metres."""
    if not {"z", "station_z"} <= table.places.keys():
        return None
    return float(np.median(table.places["station_z"]) - np.median(table.places["z"]))


def wrong_end(sign: str) -> PilotlabError:
    return PilotlabError(
        f"has {sign}, so the users may be the transmitters. Set `stations` to rx if they are, or "
        "to tx if not. If it has arrays with their axes in another order, give that with `axes`."
    )


def check_ends(table: PathTable) -> None:
    points, stations = table.shape
    if stations > points:
        raise wrong_end(f"more transmitters ({stations:,}) than receivers ({points:,})")
    if (height := _height(table)) is not None and height < -3:
        raise wrong_end("its transmitters below its receivers")


def check_zeniths(table: PathTable, paths: Paths, notices: list[str]) -> None:
    """Paths from a mast go down. Angles from the horizon, taken for zeniths, would go up."""
    if (paths.strongest_directions[:, 2] > 0.01).mean() < 0.8:
        return
    if (height := _height(table)) is not None and height > 3:
        raise PilotlabError(
            f"has its stations {height:.0f} m above its points, but its paths leave them "
            "upward. Give the angles at the stations, and measure θ from the zenith."
        )
    notices.append(
        "Most of its paths leave the stations upward. Check that θ is from the zenith, and that "
        "the angles are those at the stations."
    )


def check_azimuths(gain_map: GainMap, paths: Paths, notices: list[str]) -> None:
    """Even among buildings, a point's strongest path mostly leaves towards it."""
    if gain_map.positions is None or gain_map.station_positions is None:
        return
    points = np.flatnonzero(gain_map.cell >= 0)
    cells = gain_map.cell[points]
    lines = (gain_map.positions[points] - gain_map.station_positions[cells]) @ [1, 1j]
    leaving = paths.directions[paths.starts[points * gain_map.stations + cells], :2] @ [1, 1j]
    bearings, azimuths = np.angle(lines), np.angle(leaving)
    readings = {
        "from y towards x, as a compass does": np.pi / 2 - azimuths,
        "clockwise": -azimuths,
        "from the other end of each path": azimuths + np.pi,
    }
    fits = {words: np.cos(angles - bearings).mean() for words, angles in readings.items()}
    fit, best = np.cos(azimuths - bearings).mean(), max(fits, key=fits.__getitem__)
    if len(points) >= 10 and fits[best] > max(0.6, fit + 0.4):
        raise PilotlabError(
            f"has azimuths that point at its points only if they are measured {best}. Give those "
            "at the stations, from x towards y."
        )
    if len(points) >= 10 and fit < 0.3:
        notices.append("Its strongest paths do not leave towards their points. Check φ.")
