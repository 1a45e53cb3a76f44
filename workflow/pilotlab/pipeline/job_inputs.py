"""What the job of a case reads and calls, and which cases share a job."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator
from itertools import chain
from typing import Any

from pilotlab.config.rows import Row
from pilotlab.model.network import NETWORK
from pilotlab.pipeline.file_names import case_stem
from pilotlab.pipeline.job import Job
from pilotlab.readers.function_files import CustomFunction
from pilotlab.simulation.workload import is_worth_sharing, sharing_draws

_SINGLE_INPUTS = "codebook", "plan"  # of which a case has at most one each


def paths_of(references: Iterable[dict[str, Any]]) -> list[str]:
    return list(dict.fromkeys(reference["path"] for reference in references))


def _source(function: CustomFunction) -> dict[str, Any]:
    """Return what a job needs to load a user's function."""
    named = {key: getattr(function, key) for key in ("name", "function", "digest", "path", "data")}
    return named | {"is_fit": function.fit_digest is not None}


def give_inputs(job: Job, references: dict[str, Any], called: dict[str, CustomFunction]) -> None:
    """Tell a job of its codebook, plan and models, and of the user's functions that it calls."""
    job.inputs |= {name: paths for name, paths in input_paths(references).items() if paths}
    job.context |= {name: references[name] for name in _SINGLE_INPUTS if name in references}
    job.context["models"] = references["models"]
    job.context["functions"] = {kind: _source(function) for kind, function in called.items()}
    job.own_files = sorted({file for function in called.values() for file in function.files})


def input_paths(references: dict[str, Any]) -> dict[str, list[str]]:
    found = {name: [references[name]["path"]] for name in _SINGLE_INPUTS if name in references}
    return found | {"models": paths_of(references["models"].values())}


def called_by(row: Row) -> dict[str, CustomFunction]:
    """Return the user's functions that a row's simulation calls, by their kinds."""
    if row.case.redraws_codebook and isinstance(row.codebook, CustomFunction):
        return row.functions | {"codebook": row.codebook}
    return row.functions


def simulated_together(rows: list[Row], cases: list[dict[str, Any]]) -> Iterator[list[int]]:
    """Yield the numbers of the rows of each job.

    Only rows of one codebook, K and β share, so that adding one of those reruns no other. A user's
    function may fail, so they must also call the same ones.
    """
    alike: dict[Hashable, list[int]] = defaultdict(list)
    for number, (row, case) in enumerate(zip(rows, cases, strict=True)):
        inputs = chain(*input_paths(case).values())
        key = case_stem(row), row.point.get(NETWORK), *inputs, *row.shards, *called_by(row).items()
        alike[key if is_worth_sharing(row.parts) else number].append(number)
    for numbers in alike.values():
        for group in sharing_draws([rows[n].parts for n in numbers]):
            yield [numbers[n] for n in group]
