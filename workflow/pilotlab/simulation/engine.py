"""The one loop that takes every case through the model's steps."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cache, lru_cache, partial
from operator import call
from typing import Any, NamedTuple

import numpy as np

from pilotlab.model.array_types import in_parts
from pilotlab.model.knowledge import Knowledge
from pilotlab.model.options import Options, Step
from pilotlab.numerics.memory import explaining_lack_of_memory
from pilotlab.numerics.streams import Streams
from pilotlab.simulation.channels.links import Links
from pilotlab.simulation.drop import Drop
from pilotlab.simulation.estimation.estimate import MMSE, Estimate, Estimating
from pilotlab.simulation.hardware.front_end import is_distorting
from pilotlab.simulation.measures.detection import OF_ALL_DEVICES, scored_drops
from pilotlab.simulation.measures.outcome import Control, Measure, Outcome, Results
from pilotlab.simulation.parts import Parts
from pilotlab.simulation.workload import SMALLER_NETWORK, Pace, pace_of, require_room

_TRUE_MMSE = Estimating(Step(MMSE, Options(correlation="known")), None)


def simulate_blocks(
    parts: Parts, links: Links, streams: Streams, control: Control, once: Callable[..., Any] = call
) -> Outcome:
    """Take some fading blocks of a drop's links from the pilots to the beams.

    `once` calls a step. With a cache in its place, curves share the steps that they have in common.
    """
    sent = once(
        parts.channel_model.draw, links, streams
    )  # the channels, and the pilots through them
    blocks = once(parts.basis, once(parts.receiver, sent))  # Y, perhaps reduced to Q columns
    belief = once(parts.detector, blocks)  # who is sending
    observation = once(parts.observer, blocks, belief)  # no truth, but what the design declares
    estimate = once(parts.estimator, once(parts.timing, observation))
    beams = once(parts.scheme, estimate)

    def true_estimate() -> Estimate:
        observer = replace(
            parts.observer,
            codes=parts.case.users,
            knows=Knowledge.ALL_COVARIANCES,
            allows_for_hardware=is_distorting(links.network),
        )
        return once(_TRUE_MMSE, once(observer, blocks, belief))

    return Outcome(
        control,
        blocks,
        belief,
        estimate,
        beams and beams.times(control.weights_at(links.stations)),
        true_estimate,
        once,
    )


def before_fitting(parts: Parts, drop: Drop) -> Control:
    shape, downlink = (len(drop), drop.cells, drop.users), parts.downlink_policy
    return Control(
        parts.case,
        drop,
        parts.noise,
        parts.fitted_policy,
        downlink_power=downlink(drop) if downlink.part.run else None,
        uplink_data_power=None if drop.data_powers is None else drop.data_powers.reshape(shape),
    )


def first_outcome(parts: Parts, drops: range) -> Outcome:
    """Return the first fading block of some drops at all stations, to look inside it."""
    drop = parts.drop_source(parts.case.seed, drops)
    links = parts.channel_model.links(drop, range(parts.case.network.cells))
    return simulate_blocks(
        parts, links, drop.streams.in_blocks(range(1)), before_fitting(parts, drop)
    )


class _Task(NamedTuple):
    """One curve's part in a pass over a drop's fading blocks."""

    parts: Parts
    control: Control
    measures: Sequence[Measure]


def _at_some_stations(
    tasks: Sequence[_Task], links: Links, streams: Streams, batches: list[range]
) -> list[Results]:
    """Return what each measure of each task finds in all the blocks."""
    found: dict[tuple[int, Measure], list[Results]] = defaultdict(list)
    for blocks in batches:
        once, of_blocks = cache(call), streams.in_blocks(blocks)
        for number, (parts, control, measures) in enumerate(tasks):
            if sampled := [measure for measure in measures if not measure.is_exact]:
                outcome = simulate_blocks(parts, links, of_blocks, control, once)
                for measure in sampled:
                    kept = found[number, measure]
                    kept.append(measure.run(outcome))
                    if measure.is_summed:
                        kept[:] = [{name: sum(each[name] for each in kept) for name in kept[0]}]

    places = links.network.grid.scored_count if links.network.grid else 1

    def joined(number: int, measure: Measure) -> Results:
        if measure.is_exact:
            return measure.run(links, tasks[number].control)
        first, *others = kept = found[number, measure]
        if measure.is_summed:
            return {name: values / (batches[-1].stop * places) for name, values in first.items()}
        return (
            {name: np.concatenate([each[name] for each in kept]) for name in first}
            if others
            else first
        )

    return [
        joined(number, measure) for number, task in enumerate(tasks) for measure in task.measures
    ]


def _measure(
    tasks: Sequence[_Task], every_links: Iterable[Links], streams: Streams, batches: list[range]
) -> Iterator[Results]:
    """Yield what the measures of each task make of all blocks at all stations."""
    totals: list[Results] = []
    for links in every_links:
        found = _at_some_stations(tasks, links, streams, batches)
        # A single station has measured its own cell, or its share of all cells.
        for total, part in zip(totals, found, strict=False):
            for name, values in part.items():
                total[name] = (
                    np.concatenate([total[name], values], 1)
                    if values.shape[1] == 1
                    else total[name] + values
                )
        totals = totals or found
    measured = iter(totals)
    for _, control, measures in tasks:
        results: Results = {}
        for measure, total in zip(measures, measured, strict=False):
            by_drop = {
                name: v.reshape(len(control.drop), -1, *v.shape[1:]) for name, v in total.items()
            }
            results |= measure.finish(by_drop, control)
        yield results


def _described(control: Control) -> Results:
    """Return who was where, with which code and at what power."""
    drop, fitted = control.drop, control._asdict()
    codes = drop.order[..., : drop.users].astype(np.int16 if drop.codes.count < 2**15 else np.int32)
    pilot_powers = drop.pilot_powers
    if pilot_powers is None and control.uplink_data_power is not None:
        pilot_powers = drop.powers
    by_user = {"point": drop.placed.points, "uplink_power": pilot_powers}
    found = {
        name: values.reshape(codes.shape) for name, values in by_user.items() if values is not None
    }
    kept = ("downlink_power", "uplink_data_power", "unconverged", "starved")
    return (
        {"code": codes} | found | {name: fitted[name] for name in kept if fitted[name] is not None}
    )


def _simulate_drops(curves: Sequence[Parts], numbers: range, pace: Pace) -> Iterator[Results]:
    """Draw some drops, fit each curve's weights and powers on blocks of their own, and score it."""
    first, case = curves[0], curves[0].case
    drop = first.drop_source(case.seed, numbers)
    links_at = lru_cache(maxsize=pace.stations > 1)(partial(first.channel_model.links, drop))
    stations = in_parts(range(case.network.cells), pace.stations)

    def measure(tasks: Sequence[_Task], streams: Streams, blocks: int) -> Iterator[Results]:
        return _measure(
            tasks,
            map(links_at, stations),
            streams,
            in_parts(range(blocks), pace.blocks, pace.multiple),
        )

    controls = {parts: before_fitting(parts, drop) for parts in curves}
    for stage in range(max(len(parts.fits) for parts in curves)):
        tasks = [
            _Task(p, control, [p.fits[stage]])
            for p, control in controls.items()
            if len(p.fits) > stage
        ]
        for task, fitted in zip(
            tasks, measure(tasks, drop.streams.of("fitting"), first.fitting_blocks), strict=True
        ):
            controls[task.parts] = task.control._replace(**fitted)
    tasks = [_Task(parts, controls[parts], parts.metrics) for parts in curves]
    for task, results in zip(tasks, measure(tasks, drop.streams, case.realisations), strict=True):
        yield _described(task.control) | results


@explaining_lack_of_memory(SMALLER_NETWORK)
def simulate(
    curves: Sequence[Parts], drops: range, advance: Callable[[int], object] = int
) -> list[Results]:
    """Return the variables of some drops, for curves that have the same `draws`.

    A drop's numbers depend neither on the range nor on the other curves. `advance` is called with
    the number of drops that were just finished.
    """
    require_room(curves, len(drops))
    # Once a large block has been freed, glibc keeps freed memory for the next batch instead of
    # handing it back to the system, which would cost a tenth of the time in page faults.
    np.empty(4_000_000)
    pace = pace_of(curves)
    scored = range(drops.start, min(drops.stop, scored_drops(curves[0].case)))
    collected: list[Results] = [{} for _ in curves]
    for numbers in in_parts(drops, pace.drops, min(pace.multiple, pace.drops)):
        for results, found in zip(collected, _simulate_drops(curves, numbers, pace), strict=True):
            for name, values in found.items():
                if length := len(scored if name in OF_ALL_DEVICES else drops):
                    if name not in results:
                        results[name] = np.empty((length, *values.shape[1:]), values.dtype)
                    rows = results[name][numbers.start - drops.start :][: len(values)]
                    rows[...] = values[: len(rows)]
        advance(len(numbers))
    return collected
