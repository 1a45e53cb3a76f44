"""Draw the scenarios, build the codebooks and learn the plans that cases need, in a notebook."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import replace
from functools import cache, lru_cache, partial
from typing import Any

from pilotlab.api.execution import one_thread, remembered
from pilotlab.api.in_memory import InMemory
from pilotlab.codebooks.families import build
from pilotlab.codebooks.own_codebook import build_own
from pilotlab.codebooks.redrawing import redraw_of
from pilotlab.config.expansion import ResolvedStudy
from pilotlab.model.array_types import Complex
from pilotlab.model.case import Case, CodebookSpec
from pilotlab.model.network import Network
from pilotlab.readers.function_files import CustomFunction
from pilotlab.simulation.assignment.local import learn
from pilotlab.simulation.channels.scenario_keys import scenario_settings
from pilotlab.simulation.channels.tr38901 import draw_scenario
from pilotlab.simulation.deployment.gain_map import GainMap
from pilotlab.simulation.deployment.layouts import placement_settings
from pilotlab.simulation.deployment.scenarios import SCENARIO
from pilotlab.simulation.execution.shortcut_check import with_exact_sampler
from pilotlab.simulation.power.uplink import uplink_settings
from pilotlab.simulation.prepared import PreparedCase, follows_plan, prepare


def codebooks_for(
    maps: Mapping[CodebookSpec, GainMap | None], cores: int = 1
) -> dict[CodebookSpec, Complex]:
    return remembered(
        {s: partial(build, s, maps[s] if s.arrangement else None) for s in maps}, cores
    )


@lru_cache(maxsize=4)  # each takes a minute to draw, and some 100 MB
def _drawn(settings: Network, seed: int) -> GainMap:
    return draw_scenario(settings, seed)


def _real_maps(cases: Sequence[Case], planned: Sequence[GainMap | None]) -> list[GainMap | None]:
    """Return each case's map, with a scenario's channels in place of their outline."""
    wanted = [(scenario_settings(case.network), case.seed) for case in cases]
    drawn = {key: _drawn(*key) for key in dict.fromkeys(wanted) if key[0][SCENARIO]}
    return [drawn.get(key, gain_map) for key, gain_map in zip(wanted, planned, strict=True)]


def _plan_key(prepared: PreparedCase) -> Hashable:
    return (
        prepared.overlaps.tobytes(),
        placement_settings(prepared.case.network),
        prepared.case.users,
        uplink_settings(prepared.case.options),
        prepared.own_policy,  # which equals only itself, since a function may change
    )


def prepare_cases(study: ResolvedStudy, given: InMemory, cores: int = 1) -> list[PreparedCase]:
    own = {(kind, f.name): f for row in study.rows for kind, f in row.functions.items()}
    sources = (row.codebook for row in study.rows)
    own |= {("codebook", book.name): book for book in sources if isinstance(book, CustomFunction)}

    @cache
    def function_of(kind: str, name: str) -> Callable[..., Any]:
        return given.loaded(getattr(study.settings, f"{kind}_files"), own[kind, name])

    cases = [row.case for row in study.rows]
    maps = _real_maps(cases, [row.gain_map for row in study.rows])
    specs = {case.codebook: gain_map for case, gain_map in zip(cases, maps, strict=True)}
    books = codebooks_for({spec: specs[spec] for spec in specs if not spec.digest}, cores)
    for spec in specs:
        if spec.function:
            books[spec] = build_own(spec, function_of("codebook", spec.name))
        elif spec.digest:
            books[spec] = given.codebooks[spec.digest]
    with one_thread():
        prepared = []
        for case, gain_map in zip(cases, maps, strict=True):
            book = books[case.codebook]
            redraw = redraw_of(case, book, function_of)
            prepared.append(
                with_exact_sampler(prepare(case, book, gain_map, function_of, None, redraw))
            )
    learners = {
        _plan_key(p): partial(learn, p.user_source, p.overlaps, p.case.users)
        for p in prepared
        if follows_plan(p.case)
    }
    plans = remembered(learners, cores)
    return [replace(p, plan=plans[_plan_key(p)]) if follows_plan(p.case) else p for p in prepared]
