"""A scenario's channels as the workflow stores them. The file can be another study's gain map."""

from pathlib import Path

import numpy as np

from pilotlab.model.array_types import Complex, Real
from pilotlab.results import netcdf
from pilotlab.simulation.deployment.gain_map import GainMap
from pilotlab.simulation.deployment.given import GivenChannels
from pilotlab.simulation.scenarios.geometry import VERSION, scenario_map


def _in_parts(values: Complex) -> Real:
    return values[..., None].view(np.float32)


def _whole(parts: Real) -> Complex:
    return np.ascontiguousarray(parts).view(np.complex64)[..., 0]


def write_scenario(path: Path, gain_map: GainMap, settings: netcdf.Settings, by: str) -> None:
    """`by` names the program that drew the channels."""
    given, variable = gain_map.channels, netcdf.variable
    assert given and given.clusters is not None and given.rows
    link = "point station cluster"
    variables = {
        "channels": variable(
            "point sample station antenna part", _in_parts(given.samples), "channel"
        ),
        "clusters": variable(
            f"{link} antenna part", _in_parts(given.clusters), "clusters of the first sample"
        ),
        "cluster_delay": variable(link, given.delays, "delay, with the time of flight", "s"),
        "array": variable("side", [given.rows, given.antennas // given.rows], "rows and columns"),
        "points": variable("point coordinate", gain_map.positions, "x and y", "m"),
        "stations": variable("station coordinate", gain_map.station_positions, "x and y", "m"),
        "cell": variable("point", gain_map.cell, "serving station"),
        "scenario_draw": variable("point", gain_map.draw, "independent draw that the point is of"),
    }
    attrs = netcdf.provenance(f"Channels of 3GPP TR 38.901, version {VERSION}", settings)
    netcdf.write(path, variables, attrs | {"map_digest": gain_map.digest, "drawn_by": by})


def load_scenario(path: Path) -> GainMap:
    with netcdf.opened(path) as file:
        samples, clusters = (_whole(file[name][...]) for name in ("channels", "clusters"))
        given = GivenChannels(samples, int(file["array"][0]), clusters, file["cluster_delay"][...])
        positions = file["points"][...], file["stations"][...]
        # Up to 0.4.0 a scenario was one draw, and its files have neither.
        cell, draw = (
            file[k][...] if k in file.variables else None for k in ("cell", "scenario_draw")
        )
        return scenario_map(given, *positions, file.map_digest, cell, draw)
