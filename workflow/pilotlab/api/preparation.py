"""Draw the scenarios, and make the codebooks, models and plans that a notebook's cases need."""

from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache, partial

from pilotlab.api.execution import one_thread, remembered
from pilotlab.codebooks.families import build
from pilotlab.codebooks.own_codebook import build_own
from pilotlab.codebooks.sources import code_source
from pilotlab.config.rows import Row
from pilotlab.model.array_types import Complex
from pilotlab.model.case import CodebookSpec
from pilotlab.model.network import Network
from pilotlab.model.training import Model
from pilotlab.readers.function_files import CustomFunction
from pilotlab.simulation.assembly import assemble
from pilotlab.simulation.choices import follows_plan
from pilotlab.simulation.deployment.gain_map import GainMap
from pilotlab.simulation.deployment.layouts import placement_settings
from pilotlab.simulation.deployment.mapped import IS_FOR_TRAINING
from pilotlab.simulation.drop_steps import learn_plan
from pilotlab.simulation.parts import Materials, Parts
from pilotlab.simulation.scenarios.geometry import SCENARIO
from pilotlab.simulation.scenarios.outline import scenario_settings
from pilotlab.simulation.scenarios.tr38901 import draw_scenario
from pilotlab.simulation.shortcut_check import with_exact_sampler
from pilotlab.simulation.training.fits import train
from pilotlab.simulation.training.sizes import require_room_to_train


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
        case.network[IS_FOR_TRAINING],
        case.users,
        parts.observer.crowd.steps,
        parts.observer.crowd.set_up,
    )


def _trainings(rows: Iterable[Row]) -> Iterator[tuple[str, Row]]:
    """Yield each after those that it needs."""
    for row in rows:
        yield from _trainings(row.trainings.values())
        yield from row.trainings.items()


def _training_key(row: Row) -> Hashable:
    """The functions of a notebook have no digest, and two of them may have one name."""
    return row.case, *(id(function.in_memory) for function in row.functions.values())


def _with_models(row: Row, materials: Materials, models: Mapping[Hashable, Model]) -> Materials:
    return materials.with_models({k: models[_training_key(r)] for k, r in row.trainings.items()})


def _all_materials(rows: Sequence[Row], cores: int) -> list[Materials]:
    # A scenario's channels take the place of their outline.
    scenarios = [(scenario_settings(row.case.network), row.case.seed) for row in rows]
    drawn = {key: _drawn(*key) for key in dict.fromkeys(scenarios) if key[0][SCENARIO]}
    maps = [drawn.get(key, row.gain_map) for key, row in zip(scenarios, rows, strict=True)]
    on_maps = list(zip(rows, maps, strict=True))
    built = codebooks_for(
        {row.case.codebook: gain_map for row, gain_map in on_maps if isinstance(row.codebook, str)},
        cores,
    )
    return [_materials(row, built, gain_map) for row, gain_map in on_maps]


def _models(rows: Sequence[Row], cores: int) -> dict[Hashable, Model]:
    """A user's fit runs in this process, where it may have a GPU, and anew in every call."""
    trainings, models = (
        {_training_key(r): (k, r) for k, r in _trainings(rows)},
        dict[Hashable, Model](),
    )
    for kind, row in trainings.values():
        require_room_to_train(kind, row.parts)
    of_all = _all_materials([row for _, row in trainings.values()], cores)
    for (key, (kind, row)), materials in zip(trainings.items(), of_all, strict=True):
        fit = partial(train, kind, row.case, _with_models(row, materials, models))
        with one_thread():
            models |= {key: fit()} if row.functions else remembered({key: fit}, 1)
    return models


def ready_to_run(rows: Sequence[Row], cores: int = 1) -> list[Parts]:
    models, of_all = _models(rows, cores), _all_materials(rows, cores)
    with one_thread():
        ready = [
            with_exact_sampler(assemble(row.case, _with_models(row, materials, models)))
            for row, materials in zip(rows, of_all, strict=True)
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
