"""The textbook's fixed set-ups and its running example, as arguments of `simulate`."""

import json
from pathlib import Path

import numpy as np
import xarray
import yaml

from pilotlab.config.presets import PRESETS
from pilotlab.model.locations import ROOT

FOLDER = Path(__file__).parent / "data/textbook"
POWERS = json.loads((FOLDER / "power_four_cells.json").read_text())
EXAMPLE = yaml.safe_load((ROOT / "config/examples/textbook.yaml").read_text())["studies"][
    "textbook"
]
EXAMPLE["compare"] = [PRESETS["textbook"].entry | entry for entry in EXAMPLE["compare"]]
EXAMPLE |= {"network": PRESETS["textbook"].network, "realisations": 100}


def fixed_setup(name):
    """Its data, and the arguments that simulate it."""
    data = xarray.load_dataset(FOLDER / f"{name}.nc")
    K, Q = int(data.users), int(data.pilot_length)
    network = {
        "gain_map": data, "antennas": data.antennas, "fading": "small_angle_scattering",
        "uplink_snr_db": 113.99, "downlink_snr_db": 113.99, "coherence_block": 200,
        "pilot_energy_grows": True,
    }  # fmt: skip
    book = np.array([np.eye(Q)[:, g * K : (g + 1) * K] for g in data.group.values])
    call = {"codebook": book, "users": K, "drops": 1, "network": network}
    return data, call | {"assignment": "in_order", "correlation": "known"}
