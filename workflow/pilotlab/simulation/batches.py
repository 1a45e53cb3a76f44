"""Draw users, codes and channels, in batches of drops that fit the CPU's cache."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from itertools import islice

import numpy as np

from pilotlab.model.array_types import Integer, Real
from pilotlab.model.case import Case
from pilotlab.model.streams import BLOCK_DROPS, Block, stream
from pilotlab.simulation.assignment.methods import (
    ASSIGNMENT_ERROR,
    AssignmentInputs,
    assign,
    pilots_sent,
)
from pilotlab.simulation.channels.angular_spectra import angular_spectra
from pilotlab.simulation.channels.fading import covariances_at, is_correlated
from pilotlab.simulation.deployment.interface import LargeScaleFading, UserSource
from pilotlab.simulation.estimation.correlated import CorrelatedStation
from pilotlab.simulation.estimation.stations import (
    Stations,
    known_codes,
    learns_angles,
)
from pilotlab.simulation.estimation.training import SAMPLERS, Training
from pilotlab.simulation.measures.reception import Reception
from pilotlab.simulation.prepared import PreparedCase, is_drop_by_drop, with_fitting_blocks

_BATCH_VALUES = 120_000  # complex channel values
STATION_VALUES = 2_000_000  # the same for a correlated station, whose products want many blocks
_MOST_JOINED = 12  # batches
_ALL_DROPS = range(2**62)


def _most_drops_in_batch(case: Case) -> int:
    """It depends on the sizes alone, so a drop is always drawn in the same batch."""
    network = case.network
    rows = network.cells * case.users + network.pilot_length
    return max(_BATCH_VALUES // (network.cells * rows * SAMPLERS[case.sampler].columns(network)), 1)


def _correlated_blocks(case: Case) -> int:
    """The fading blocks that a correlated station takes at once."""
    return STATION_VALUES // (case.network.cells * case.users * case.network.antennas)


def stations_at_once(case: Case) -> int:
    """The most training signals in a batch, over its drops or fading blocks."""
    if not is_drop_by_drop(case):
        return case.network.cells * _most_drops_in_batch(case)
    if is_correlated(case.network):
        return max(min(_correlated_blocks(case), case.realisations), 1)
    return case.network.cells * min(_most_drops_in_batch(case), case.realisations)


@dataclass(frozen=True)
class Placement:
    """Where the users of some drops are, and which codes they send."""

    links: LargeScaleFading
    order: Integer  # of each cell's codes, (D, J, codes)

    def repeated(self, drop: int, count: int) -> "Placement":
        """One of the drops, repeated `count` times for as many fading blocks."""
        order = np.broadcast_to(self.order[drop], (count, *self.order.shape[1:]))
        return Placement(self.links.repeated(drop, count), order)

    @staticmethod
    def joined(parts: Sequence["Placement"]) -> "Placement":
        links = LargeScaleFading.joined([part.links for part in parts])
        return Placement(links, np.concatenate([part.order for part in parts]))


def block_of(case: Case, number: int) -> Block:
    size = max(size for size in range(1, _most_drops_in_batch(case) + 1) if BLOCK_DROPS % size == 0)
    return Block(case.seed, case.users, number, size)


def place(prepared: PreparedCase, block: Block, wanted: range = _ALL_DROPS) -> Iterator[Placement]:
    """Draw the users of each batch of a block, and give them their powers and codes.

    Drops that are not wanted may keep random codes, where a search for theirs would be slow.
    """
    case, error_db = prepared.case, prepared.case.options[ASSIGNMENT_ERROR]
    rng, errors = block.stream("codes"), block.stream("reported gains")
    inputs = AssignmentInputs(
        prepared.codebook, case.users, lambda: prepared.overlaps, prepared.plan, rng, case.network
    )
    for batch, links in zip(block.batches, prepared.user_source.draw(block), strict=True):
        gains, first = links.gains, block.number * BLOCK_DROPS + batch.start
        if error_db:
            gains = gains * 10 ** (error_db / 10 * errors.standard_normal(gains.shape))
        spectra = (
            (drop, angular_spectra(case.network, links.repeated(drop, 1)))
            for drop in range(len(gains))
            if first + drop in wanted
        )
        yield Placement(links, assign(prepared.assigner, inputs, gains, spectra))


def needs_row_space_only(prepared: PreparedCase) -> bool:
    """Whether the case draws all antennas, and then uses only `Training.reduced`."""
    case = prepared.case
    draws_antennas = not SAMPLERS[case.sampler].reduces
    return draws_antennas and prepared.scheme.in_row_space and not learns_angles(case.options)


def _statistics(source: UserSource, stations: slice) -> tuple[Real, Real]:
    mean, variance = source.log_gain_statistics()
    return mean[stations], variance[stations]


@dataclass(frozen=True)
class Batch:
    """The training signals of a batch: at all stations, or at the one station `first`."""

    prepared: PreparedCase
    placement: Placement
    training: Training
    first: int = 0
    correlated: CorrelatedStation | None = None
    is_reduced: bool = False
    _receptions: dict[tuple[bool, int], Reception] = field(default_factory=dict)

    @cached_property
    def _reduced(self) -> Training:
        return self.training if self.is_reduced else self.training.reduced()

    @property
    def stations(self) -> slice:
        return slice(self.first, self.first + self.training.received.shape[1])

    def _reception(self, is_reduced: bool, known: int) -> Reception:
        if (is_reduced, known) not in self._receptions:
            case, gains = self.prepared.case, self.placement.links.gains[:, self.stations]
            training = self._reduced if is_reduced else self.training
            if known > case.users:
                by_cell = gains.reshape(*gains.shape[:2], -1, case.users)
                idle = ((0, 0), (0, 0), (0, 0), (0, known - case.users))
                gains = np.pad(by_cell, idle).reshape(*gains.shape[:2], -1)
            pilots = pilots_sent(self.prepared.codebook, self.placement.order[..., :known])
            statistics = partial(_statistics, self.prepared.user_source, self.stations)
            stations = Stations(
                case.network, case.users, pilots, training.received, gains, statistics,
                self.first, self.correlated, self.placement.links.uplink_powers,
            )  # fmt: skip
            informed = (
                self._reception(is_reduced, case.users).stations if known > case.users else stations
            )
            self._receptions[is_reduced, known] = Reception(stations, training.channels, informed)
        return self._receptions[is_reduced, known]

    def seen_by(self, prepared: PreparedCase) -> Reception:
        """What the stations have to work with under this case's scheme and options."""
        case = prepared.case
        known = known_codes(case)
        return self._reception(self.correlated is None and needs_row_space_only(prepared), known)


def train(prepared: PreparedCase, placement: Placement, rng: np.random.Generator) -> Batch:
    case = prepared.case
    pilots = pilots_sent(prepared.codebook, placement.order[..., : case.users])
    return Batch(
        prepared, placement, SAMPLERS[case.sampler].run(rng, case.network, pilots, placement.links)
    )


def draw_block(prepared: PreparedCase, number: int, wanted: range = _ALL_DROPS) -> Iterator[Batch]:
    """The batches of one block of drops, with one fading block for each drop."""
    block = block_of(prepared.case, number)
    fading = block.stream("fading")
    return (train(prepared, placement, fading) for placement in place(prepared, block, wanted))


def reduced_and_joined(prepared: PreparedCase, batches: Iterator[Batch]) -> Iterator[Batch]:
    """A reduced batch is M/Q times smaller. Joining several spares the later steps many calls."""
    network = prepared.case.network
    count = min(max(network.antennas // network.pilot_length, 1), _MOST_JOINED)
    while parts := [(b.placement, b.training.reduced()) for b in islice(batches, count)]:
        placements, trainings = zip(*parts, strict=True)
        received = np.concatenate([training.received for training in trainings])
        channels = np.concatenate([training.channels for training in trainings])
        yield Batch(
            prepared, Placement.joined(placements), Training(received, channels), is_reduced=True
        )


def _spans(total: int, most: int) -> list[slice]:
    """Cut 0…total into as few slices as possible, of about one size and at most `most`."""
    size = -(-total // -(-total // max(most, 1)))
    return [slice(start, min(start + size, total)) for start in range(0, total, size)]


def fading_blocks(
    prepared: PreparedCase, placement: Placement, number: int, is_fitting: bool = False
) -> Iterator[tuple[slice, Batch]]:
    """The fading blocks of drop `number`, from a random stream of its own.

    The placement holds that drop alone. Each batch comes with the slice of the blocks that it has.
    With `is_fitting`, they are the other blocks on which downlink powers are fitted.
    """
    case = with_fitting_blocks(prepared.case) if is_fitting else prepared.case
    network, users = case.network, case.users
    rng = stream(case.seed, "fitting powers" if is_fitting else "realisations", users, number)
    if not is_correlated(network):
        for span in _spans(case.realisations, _most_drops_in_batch(case)):
            yield span, train(prepared, placement.repeated(0, span.stop - span.start), rng)
        return
    (pilots,) = pilots_sent(prepared.codebook, placement.order[:1, :, :users])
    spans = _spans(case.realisations, _correlated_blocks(case))
    for j in range(network.cells):
        own = slice(j * users, (j + 1) * users)
        covariances = covariances_at(network, placement.links, j)
        station = CorrelatedStation(covariances, pilots, network.training_noise, own)
        for span in spans:
            count = span.stop - span.start
            training = station.train(rng, count)
            yield span, Batch(prepared, placement.repeated(0, count), training, j, station)
