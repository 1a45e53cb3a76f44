"""A study's notices: each once, after the curves that it is about."""

from collections.abc import Sequence

import numpy as np

from pilotlab.analysis.aggregate import Aggregate
from pilotlab.model.case import Case
from pilotlab.model.errors import spans
from pilotlab.results.netcdf import Settings
from pilotlab.simulation.notices import bias_notices, power_notices

_MOST_NAMED = 4


def _factor_notices(cases: Sequence[Case]) -> list[str]:
    networks = [case.network for case in cases if "rate" in case.metrics]
    if len({n.pilot_length for n in networks if n.coherence_block is None}) < 2:
        return []
    return [
        "This study varies the pilot length Q, and its rates have the paper's factor K/Q. That "
        "charges a longer pilot in full, so rates tend to fall with Q and to rise with K. "
        "For the usual factor 1 − Q/τ, set network.coherence_block."
    ]


def study_notices(
    settings: Settings, results: Sequence[Aggregate], of_drops: Sequence[list[str]]
) -> list[str]:
    """`of_drops` has, for each case, the notices that its simulation gave."""
    users: dict[str, dict[str, list[int]]] = {}  # by notice and label
    cases = [Case.from_settings(record["simulation"]) for record in settings["cases"]]
    for record, case, result, given in zip(
        settings["cases"], cases, results, of_drops, strict=True
    ):
        mean, _, high = result.intervals.get("mean", np.zeros(3))
        for notice in [*given, *bias_notices(case, high - mean), *power_notices(result.faults)]:
            users.setdefault(notice, {}).setdefault(record["label"], []).append(case.users)
    sentences = _factor_notices(cases)
    for notice, by_label in users.items():
        curves = [f"“{label}” at K = {spans(counts)}" for label, counts in by_label.items()]
        if len(curves) > _MOST_NAMED:
            curves[_MOST_NAMED - 1 :] = [f"and {len(curves) - _MOST_NAMED + 1} more curves"]
        sentences.append(f"{'; '.join(curves)}: {notice}")
    return sentences
