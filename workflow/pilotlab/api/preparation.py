"""Draw the scenarios, build the codebooks and learn the plans that cases need, in a notebook."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache, partial

from pilotlab.api.execution import one_thread, remembered
from pilotlab.codebooks.families import build
from pilotlab.codebooks.own_codebook import build_own
from pilotlab.codebooks.sources import code_source
from pilotlab.config.expansion import Row
from pilotlab.model.array_types import Complex
from pilotlab.model.case import CodebookSpec
from pilotlab.model.network import Network
from pilotlab.readers.function_files import CustomFunction
from pilotlab.simulation.assembly import assemble
from pilotlab.simulation.choices import follows_plan
from pilotlab.simulation.deployment.gain_map import GainMap
from pilotlab.simulation.deployment.layouts import placement_settings
from pilotlab.simulation.drop_steps import learn_plan
from pilotlab.simulation.parts import Materials, Parts
from pilotlab.simulation.scenarios.geometry import SCENARIO
from pilotlab.simulation.scenarios.outline import scenario_settings
from pilotlab.simulation.scenarios.tr38901 import draw_scenario
from pilotlab.simulation.shortcut_check import with_exact_sampler


def codebooks_for(
    maps: Mapping[CodebookSpec, GainMap | None], cores: int = 1
) -> dict[CodebookSpec, Complex]:
    return remembered(
        {s: partial(build, s, maps[s] if s.arrangement else None) for s in maps}, cores
    )


@lru_cache(maxsize=4)  # each takes a minute to draw, and some 100 MB
def _drawn(settings: Network, seed: int) -> GainMap:
    return draw_scenario(settings, seed)


def _materials(
    row: Row, built: Mapping[CodebookSpec, Complex], gain_map: GainMap | None
) -> Materials:
    book = row.codebook
    functions = {kind: function.loaded for kind, function in row.functions.items()}
    if isinstance(book, CustomFunction):
        source = code_source(row.case, build_own(row.case.codebook, book.loaded), book.loaded)
    else:
        source = code_source(
            row.case, built[row.case.codebook] if isinstance(book, str) else book.arranged.codebook
        )
    return Materials(source, gain_map, functions)


def _plan_key(parts: Parts) -> Hashable:
    """A function of the user's equals only itself, since it may change."""
    case, overlaps = parts.case, parts.materials.codes.fixed.overlaps_between_cells
    return (
        overlaps.tobytes(),
        placement_settings(case.network),
        case.users,
        parts.observer.crowd.steps,
        parts.observer.crowd.set_up,
    )


def ready_to_run(rows: Sequence[Row], cores: int = 1) -> list[Parts]:
    # A scenario's channels take the place of their outline.
    scenarios = [(scenario_settings(row.case.network), row.case.seed) for row in rows]
    drawn = {key: _drawn(*key) for key in dict.fromkeys(scenarios) if key[0][SCENARIO]}
    maps = [drawn.get(key, row.gain_map) for key, row in zip(scenarios, rows, strict=True)]
    on_maps = list(zip(rows, maps, strict=True))
    built = codebooks_for(
        {row.case.codebook: gain_map for row, gain_map in on_maps if isinstance(row.codebook, str)},
        cores,
    )
    with one_thread():
        ready = [
            with_exact_sampler(assemble(row.case, _materials(row, built, gain_map)))
            for row, gain_map in on_maps
        ]
    plans = remembered(
        {_plan_key(p): partial(learn_plan, p.drop_source) for p in ready if follows_plan(p.case)},
        cores,
    )
    return [
        replace(assemble(p.case, p.materials._replace(plan=plans[_plan_key(p)])), notices=p.notices)
        if follows_plan(p.case)
        else p
        for p in ready
    ]
