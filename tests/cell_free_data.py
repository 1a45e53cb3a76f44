"""The networks of the cell-free book and of Ngo et al., and the book's stored drop."""

from pathlib import Path

import numpy as np
import yaml

from pilotlab.config.presets import PRESETS
from pilotlab.model.locations import ROOT

DROP = dict(np.load(Path(__file__).parent / "data/cell-free/aps16x4.npz"))
BOOK = PRESETS["cell_free_book"].network
NGO = yaml.safe_load((ROOT / "config/examples/cell_free_ngo.yaml").read_text())["network"]


def options_of(row):
    """Return the keys for a row of the stored drop, such as ul_lp_mmse_nopt."""
    link, name = row.split("_", 1)
    is_local = name.startswith(("l_", "lp_", "mr")) and name != "mr_central"
    scheme = "partial_mmse" if "p_mmse" in name else "multicell_mmse"
    is_estimated = link == "ul" and name in ("mmse", "p_mmse", "mr_central")
    found = {
        "scheme": "mr" if name.startswith("mr") else scheme,
        "link": "uplink" if link == "ul" else "downlink",
        "processing": "distributed" if is_local else "centralized",
        "bound": "estimate" if is_estimated else "hardening",
        "uplink_power": "max_min" if name.endswith("max_min") else "equal",
        "correlation": "known",
        "clusters": "per_pilot",
    }
    weights = {"equal": "equal", "opt": "optimal"} if link == "ul" else {}
    return found | {"weights": weights.get(name.rsplit("_")[-1], "nearly_optimal")}
