"""The dataset of simulated drops, the same in memory and on disk."""

from typing import Any

import numpy as np

from pilotlab.engine.downlink import POWER_PARTS
from pilotlab.engine.drops import Results
from pilotlab.storage.netcdf import Settings, Variable, provenance, variable

_DESCRIPTIONS = {
    "sinr": ("drop cell user", "downlink SINR, linear", "1"),
    "rate": ("drop cell user", "effective rate (K/Q) log2(1 + SINR)", "bit/s/Hz"),
    "rank_deficient": ("drop cell", "the station's channel estimates were linearly dependent", "1"),
    "power_share": ("drop part", "share of the received power, mean over users", "1"),
    "power_level": ("drop part", "10 log10(1 + power / noise), mean over users", "dB"),
}


def describe(
    results: Results, first_drop: int, settings: Settings
) -> tuple[dict[str, Variable], dict[str, Any]]:
    """Variables and attributes, for xarray or for a NetCDF file."""
    drops, cells, users = results["rate"].shape
    variables = {
        "drop": variable("drop", first_drop + np.arange(drops), "number of the drop"),
        "cell": variable("cell", np.arange(cells), "cell"),
        "user": variable("user", np.arange(users), "user within its cell"),
        "part": variable("part", POWER_PARTS, "source of received power"),
    }
    for name, (dims, long_name, units) in _DESCRIPTIONS.items():
        variables[name] = variable(dims, results[name], long_name, units)
    labels = {"scheme": settings["scheme"], "codebook": settings["codebook"]["name"], "K": users}
    return variables, provenance("Simulated drops", settings) | labels | settings["options"]
