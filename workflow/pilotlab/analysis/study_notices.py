"""A study's notices: each once, after the curves that it is about."""

from collections.abc import Sequence

from pilotlab.analysis.aggregate import Aggregate
from pilotlab.model.case import Case
from pilotlab.model.errors import spans
from pilotlab.results.netcdf import Settings
from pilotlab.simulation.notices import fault_notices

_MOST_NAMED = 4


def study_notices(
    settings: Settings, results: Sequence[Aggregate], of_drops: Sequence[list[str]]
) -> list[str]:
    """`of_drops` has, for each case, the notices that its simulation gave."""
    users: dict[str, dict[str, list[int]]] = {}  # by notice and label
    cases = [Case.from_settings(record["simulation"]) for record in settings["cases"]]
    for record, case, result, given in zip(
        settings["cases"], cases, results, of_drops, strict=True
    ):
        for notice in [*given, *fault_notices(result.faults)]:
            users.setdefault(notice, {}).setdefault(record["label"], []).append(case.users)
    sentences = []
    for notice, by_label in users.items():
        curves = [f"“{label}” at K = {spans(counts)}" for label, counts in by_label.items()]
        if len(curves) > _MOST_NAMED:
            curves[_MOST_NAMED - 1 :] = [f"and {len(curves) - _MOST_NAMED + 1} more curves"]
        sentences.append(f"{'; '.join(curves)}: {notice}")
    return sentences
