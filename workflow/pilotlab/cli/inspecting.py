"""What `pilotlab inspect` prints."""

from typing import Any

import numpy as np

from pilotlab.codebooks.quality import Measures
from pilotlab.model.array_types import Real
from pilotlab.simulation.deployment.given import FEWEST_SAMPLES
from pilotlab.simulation.deployment.mapped import Mapped
from pilotlab.simulation.deployment.paths import Paths

_PERCENTILES = (5, 25, 50, 75, 95)


def _table(rows: dict[str, Any]) -> str:
    return "\n".join(f"{name:<27}{value}" for name, value in rows.items())


def describe_codebook(found: Measures) -> str:
    def answer(met: bool) -> str:
        return "yes" if met else "no"

    total = found.cells * found.codes
    distinct: dict[str, int] = {}
    for value in found.spectrum:
        distinct[f"{value:.4g}"] = distinct.get(f"{value:.4g}", 0) + 1
    spectrum = [value if count == 1 else f"{value} (×{count})" for value, count in distinct.items()]
    least_potential = total * max(total / found.pilot_length, 1)
    rows = {
        "cells, J": found.cells,
        "pilot length, Q": found.pilot_length,
        "codes per cell, K": found.codes,
        "C1, orthonormal in a cell": f"{answer(found.c1)} (largest error {found.c1_error:.2g})",
        "C2, equal between cells": (
            f"{answer(found.c2)} ({found.least_overlap:.6f} to {found.coherence:.6f})"
        ),
        "coherence, c": f"{found.coherence:.6f}",
        "bound of Proposition 2": f"{found.bound:.6f}" + ("" if found.c1 else " (it assumes C1)"),
        "spectrum of DᴴD": ", ".join(
            spectrum if len(spectrum) <= 8 else [*spectrum[:4], "…", *spectrum[-3:]]
        ),
        "rank of DᴴD": f"{found.rank} of {total}",
        "all gains identifiable": answer(found.identifiable),
        "noise enhancement": f"{found.noise_enhancement:.6g} (compare at equal rank only)",
        "frame potential": f"{found.frame_potential:.6g} (at least {least_potential:.6g})",
        "peak-to-average power": f"{found.papr:.4f}",
    }
    return _table(rows)


def _path_facts(paths: Paths, gains: Real) -> dict[str, Any]:
    """Over the links that have any."""
    is_linked = paths.counts > 0
    strongest = paths.amplitudes[paths.starts[:-1][is_linked]].astype(float)
    zeniths = np.degrees(np.arccos(paths.strongest_directions[:, 2].clip(-1, 1)))
    return {
        "count": len(paths.amplitudes),
        "mean_per_link": paths.counts[is_linked].mean(),
        "most_per_link": paths.most,
        "median_delay_s": None if paths.delays is None else float(np.median(paths.delays)),
        "strongest_share": np.median(strongest**2 / gains.ravel()[is_linked]),
        "zenith_deg": dict(zip(_PERCENTILES, np.percentile(zeniths, _PERCENTILES), strict=True)),
    }


def map_facts(deployment: Mapped) -> dict[str, Any]:
    gain_map, points = deployment.map, np.flatnonzero(deployment.covered)
    serving_db = 10 * np.log10(gain_map.gains[points, gain_map.cell[points]])
    levels = np.percentile(serving_db, _PERCENTILES).tolist() if points.size else []
    facts = {
        "stations": gain_map.stations,
        "points": len(gain_map.gains),
        "grid": gain_map.grid,
        "unit": gain_map.unit,
        "missing_links": 1 - np.count_nonzero(gain_map.gains) / gain_map.gains.size,
        "coverage": deployment.covered.mean(),
        "points_per_cell": deployment.points_per_cell,
        "serving_gain_db": dict(zip(_PERCENTILES, levels, strict=False)),
        "has_positions": gain_map.positions is not None,
        "has_bearings": gain_map.has_bearings,
        "has_weights": gain_map.weight is not None,
        "frequency_hz": gain_map.frequency_hz,
    }
    if given := gain_map.channels:
        facts["channels"] = {"antennas": given.antennas, "rows": given.rows, "samples": given.count}
    return facts | (
        {"paths": _path_facts(gain_map.paths, gain_map.gains)} if gain_map.paths else {}
    )


def _describe_channels(facts: dict[str, Any]) -> dict[str, str]:
    antennas, rows, samples = facts["antennas"], facts["rows"], facts["samples"]
    limits = {"moments": FEWEST_SAMPLES, "covariances": max(FEWEST_SAMPLES, antennas)}
    lacking = " or ".join(f"{name} ({least})" for name, least in limits.items() if samples < least)
    shape = f"{rows} rows of {antennas // rows}" if rows else "in an array that it does not state"
    return {
        "channels, antennas": f"{antennas}, {shape}",
        "samples a link": f"{samples}" + f", too few for {lacking}" * bool(lacking),
    }


def _describe_paths(facts: dict[str, Any]) -> dict[str, str]:
    delay = facts["median_delay_s"]
    zeniths = (f"{share}%: {angle:.1f}" for share, angle in facts["zenith_deg"].items())
    return {
        "paths": f"{facts['count']:,}, all kept",
        "paths a link": "{mean_per_link:.1f} on average, {most_per_link} at most".format(**facts),
        "a link's strongest path": f"{facts['strongest_share']:.0%} of its power, in the median",
        "its zenith angle (°)": ", ".join(zeniths),
        "delays": "none" if delay is None else f"{delay * 1e9:.0f} ns in the median",
    }


def describe_map(facts: dict[str, Any]) -> str:
    grid = " ({} rows of {})".format(*facts["grid"]) if facts["grid"] else ""
    levels = (f"{share}%: {level:.1f}" for share, level in facts["serving_gain_db"].items())
    extras = [name for name in ("positions", "bearings", "weights") if facts[f"has_{name}"]]
    return _table(
        {
            "stations, J": facts["stations"],
            "points": f"{facts['points']}{grid}",
            "unit": facts["unit"],
            "missing links": f"{facts['missing_links']:.1%}",
            "coverage": f"{facts['coverage']:.1%} of the points",
            "points a cell": ", ".join(map(str, facts["points_per_cell"])),
            "serving gain (dB)": ", ".join(levels) or "none",
            "also has": ", ".join(extras) or "nothing",
        }
        | ({"carrier": f"{facts['frequency_hz'] / 1e9:g} GHz"} if facts["frequency_hz"] else {})
        | (_describe_paths(facts["paths"]) if "paths" in facts else {})
        | (_describe_channels(facts["channels"]) if "channels" in facts else {})
    )
