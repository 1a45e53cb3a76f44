"""The field's usual models, each as keys of `network` and as defaults of the entries."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from pilotlab.config.keys import not_overridden


class Preset(NamedTuple):
    network: dict[str, Any]
    entry: dict[str, Any]


_RADIO = {
    "pilot_length": 10,
    "coherence_block": 200,
    "pilot_energy_grows": True,
    "bandwidth_hz": 20e6,
    "noise_figure_db": 7,
    "uplink_power_dbm": 20,
}
PRESETS = {
    "paper": Preset({}, {}),
    # The running example of Björnson, Hoydis and Sanguinetti, Massive MIMO Networks (2017).
    "textbook": Preset(
        _RADIO
        | {
            "layout": "square",
            "cells": 16,
            "antennas": 100,
            "radius_m": 125,
            "radius_to": "edge",
            "min_distance_m": 35,
            "pathloss_exponent": 3.76,
            "pathloss_intercept_db": 35.3,
            "shadowing_db": 10,
            "association": "redraw",
            "fading": "small_angle_scattering",
            "angular_spread_deg": 10,
            "downlink_power_dbm": 20,  # of each beam
        },
        {"correlation": "known", "bound": "best"},
    ),
    # That of Demir, Björnson and Sanguinetti, Foundations of User-Centric Cell-Free Massive MIMO.
    "cell_free_book": Preset(
        _RADIO
        | {
            "service": "cell_free",
            "layout": "random",
            "side_m": 1000,
            "cells": 100,
            "antennas": 4,
            "height_m": 10,
            "pathloss_exponent": 3.67,
            "pathloss_intercept_db": 30.5,
            "shadowing_db": 4,
            "shadowing_distance_m": 9,
            "fading": "local_scattering",
            "angular_spread_deg": 15,
            "elevation_spread_deg": 15,
            "downlink_power_dbm": 23.01,  # of each access point
        },
        {
            "assignment": "greedy",
            "clusters": "per_pilot",
            "correlation": "known",
            "bound": "hardening",
        },
    ),
}
# A map or a scenario brings these, or has no heights for them.
_FROM_A_MAP = "cells", "fading", "elevation_spread_deg"


def preset_network(name: str, given: Mapping[str, Any]) -> dict[str, Any]:
    """Return a preset's keys, as far as the user's own leave room for them."""
    keys = not_overridden(PRESETS[name].network, given)
    if given.get("subcarriers"):
        keys.pop("coherence_block", None)
    if given.get("gain_map") or given.get("scenario"):
        return {key: value for key, value in keys.items() if key not in _FROM_A_MAP}
    return keys
