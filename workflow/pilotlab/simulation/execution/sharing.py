"""Let many curves go through the steps on one batch, with each result worked out once."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, TypeVar

from pilotlab.model.array_types import Complex
from pilotlab.model.knowledge import Knowledge
from pilotlab.simulation.detection.detectors import Detection
from pilotlab.simulation.estimation.correlated import TrueCovariances
from pilotlab.simulation.estimation.estimate import Estimate
from pilotlab.simulation.estimation.observation import Observation
from pilotlab.simulation.estimation.timing import TIMING
from pilotlab.simulation.execution.samplers import Training, can_reduce
from pilotlab.simulation.precoding.schemes import Beams
from pilotlab.simulation.prepared import PreparedCase
from pilotlab.simulation.records import Channels, Drop
from pilotlab.simulation.steps import Steps

Found = TypeVar("Found")


def _once(found: dict[Hashable, Any], work: Callable[[], Found], *key: Hashable) -> Found:
    if key not in found:
        found[key] = work()
    result: Found = found[key]
    return result


@dataclass(frozen=True)
class Batch:
    """Drops with their training signals: at all stations, or at the one station `first`."""

    drop: Drop
    training: Training
    first: int = 0
    correlated: TrueCovariances | None = None
    found: dict[Hashable, Any] = field(default_factory=dict)

    @cached_property
    def reduced(self) -> Training:
        symbols, columns = self.training.received.shape[-2:]
        return self.training.reduced() if columns > symbols else self.training

    def training_for(self, prepared: PreparedCase) -> Training:
        can = prepared.in_row_space and can_reduce(prepared.case.network) and not self.correlated
        return self.reduced if can else self.training

    def parts_for(self, prepared: PreparedCase) -> list["Batch"]:
        """Return it whole, or station by station if each has its own idea of the codes."""
        stations = range(self.training.received.shape[1])
        if len(stations) == 1 or not prepared.stations_differ_in_codes:
            return [self]
        training = self.training_for(prepared)
        if left_out := training.left_out:
            training = replace(training, left_out=partial(_once, self.found, left_out, "left out"))
        parts = (Batch(self.drop, training.at(j), j) for j in stations)
        return _once(self.found, partial(list, parts), "stations", id(training.received))


class SharedSteps(Steps):
    """One curve's steps on a batch whose channels have been drawn."""

    def __init__(self, prepared: PreparedCase, batch: Batch, drop: Drop | None = None) -> None:
        """`drop` is the batch's, with this curve's powers."""
        self.prepared, self.correlated, self._found = prepared, batch.correlated, batch.found
        self.drop = drop or batch.drop
        training = batch.training_for(prepared)
        left_out = training.left_out and partial(_once, batch.found, training.left_out, "left out")
        data = training.channels if training.aged is None else training.aged
        self._channels = Channels(training.channels, data, batch.first, left_out)
        self._received = training.received

    def fade(self, drop: Drop) -> Channels:
        return self._channels

    def train(self, drop: Drop, channels: Channels) -> Complex:
        return self._received

    def detect(self, received: Complex) -> Detection | None:
        work, key = partial(super().detect, received), self.prepared.detector_key
        return _once(self._found, work, "detection", id(received), key)

    def _observe(
        self, codes: int, knows: Knowledge, detection: Detection | None = None
    ) -> Observation:
        work, key = (
            partial(super()._observe, codes, knows, detection),
            (codes, knows, id(detection)),
        )
        return _once(self._found, work, "observation", id(self._received), *key)

    def _retime(self, observation: Observation) -> Observation:
        work, timing = partial(super()._retime, observation), self.prepared.case.options[TIMING]
        return _once(self._found, work, "retimed", id(observation), timing)

    def _sharing(self, estimate: Estimate) -> Estimate:
        return replace(
            estimate, found=_once(self._found, dict, "estimates", id(estimate.observation))
        )

    def estimate(self, observation: Observation) -> Estimate:
        return self._sharing(super().estimate(observation))

    def best_estimate(self) -> Estimate:
        return self._sharing(super().best_estimate())

    def precode(self, estimate: Estimate) -> Beams | None:
        work = partial(super().precode, estimate)
        return _once(self._found, work, "beams", id(estimate.observation), self.prepared.beam_key)

    def transmit(self, beams: Beams, channels: Complex) -> Complex:
        work = partial(super().transmit, beams, channels)
        return _once(self._found, work, "amplitudes", id(beams), id(channels))
