"""Build the codebooks and learn the plans that cases need, in a notebook."""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from pilotlab.api.execution import one_thread, remembered
from pilotlab.codebooks.families import build
from pilotlab.codebooks.own_codebook import build_own
from pilotlab.model.array_types import Complex
from pilotlab.model.case import Case, CodebookSpec
from pilotlab.simulation.assignment.local import learn
from pilotlab.simulation.deployment.gain_map import GainMap
from pilotlab.simulation.deployment.layouts import placement_settings
from pilotlab.simulation.execution.shortcut_check import with_exact_sampler
from pilotlab.simulation.power.uplink import uplink_settings
from pilotlab.simulation.prepared import PreparedCase, follows_plan, prepare


def codebooks_for(
    specs: Iterable[CodebookSpec], gain_map: GainMap | None, cores: int = 1
) -> dict[CodebookSpec, Complex]:
    return remembered(
        {s: partial(build, s, gain_map if s.arrangement else None) for s in specs}, cores
    )


def _plan_key(prepared: PreparedCase) -> Hashable:
    return (
        prepared.overlaps.tobytes(),
        placement_settings(prepared.case.network),
        prepared.case.users,
        uplink_settings(prepared.case.options),
        prepared.own_policy,  # which equals only itself, since a function may change
    )


def prepare_cases(
    cases: Sequence[Case],
    own_codebooks: Mapping[str, Complex],
    gain_map: GainMap | None,
    function_of: Callable[[str, str], Callable[..., Any]],
    cores: int = 1,
) -> list[PreparedCase]:
    """`own_codebooks` are by their digests. `function_of` is as for `prepare`."""
    specs = [case.codebook for case in cases]
    books = codebooks_for([spec for spec in specs if not spec.digest], gain_map, cores)
    for spec in dict.fromkeys(specs):
        if spec.function:
            books[spec] = build_own(spec, function_of("codebook", spec.name))
        elif spec.digest:
            books[spec] = own_codebooks[spec.digest]
    with one_thread():
        prepared = [
            with_exact_sampler(prepare(case, books[case.codebook], gain_map, function_of))
            for case in cases
        ]
    learners = {
        _plan_key(p): partial(learn, p.user_source, p.overlaps, p.case.users)
        for p in prepared
        if follows_plan(p.case)
    }
    plans = remembered(learners, cores)
    return [replace(p, plan=plans[_plan_key(p)]) if follows_plan(p.case) else p for p in prepared]
