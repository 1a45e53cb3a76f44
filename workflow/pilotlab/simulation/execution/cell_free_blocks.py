"""Draw the fading blocks of a cell-free drop, at all its access points at once."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from pilotlab.model.array_types import Complex
from pilotlab.model.case import Case
from pilotlab.model.streams import stream
from pilotlab.simulation.channels.covariances import Covariances
from pilotlab.simulation.channels.fading import (
    has_angular_spread,
    is_correlated,
    scattered_share,
    scattering_rows,
)
from pilotlab.simulation.channels.radio import turns
from pilotlab.simulation.channels.real_basis import matrices_to_antennas, to_antennas
from pilotlab.simulation.channels.scattering import draw_coloured, roots_of, toeplitz
from pilotlab.simulation.deployment.pools import POOL
from pilotlab.simulation.estimation.access_points import AccessPoints
from pilotlab.simulation.estimation.observation import receive
from pilotlab.simulation.execution.allocation import Allocation
from pilotlab.simulation.execution.batches import covariances_of, spans, stations_at_once, train
from pilotlab.simulation.execution.samplers import Training
from pilotlab.simulation.execution.sharing import Batch, SharedSteps
from pilotlab.simulation.measures.cell_free import (
    add_means,
    downlink_scales,
    energies,
    exact_means,
    fit,
    measure,
    whole_and_halves,
)
from pilotlab.simulation.measures.outcome import Results
from pilotlab.simulation.prepared import (
    PreparedCase,
    fits_cell_free_beams,
    has_exact_moments,
    measures_downlink,
    with_fitting_blocks,
)
from pilotlab.simulation.records import Channels, Drop
from pilotlab.simulation.steps import simulate_drop


class CellFreeBlocks:
    """Of one drop, whose `number` keys their random stream."""

    def __init__(self, prepared: PreparedCase, drop: Drop, number: int) -> None:
        self._prepared, self._drop, self._number = prepared, drop, number
        self._network = network = prepared.case.network
        self._is_toeplitz = has_angular_spread(network) and scattered_share(network) == 1

    @cached_property
    def _stations(self) -> list[Covariances]:
        where = self._prepared, self._drop, self._number
        return [covariances_of(*where, station) for station in range(self._network.cells)]

    @cached_property
    def _covariances(self) -> Complex:
        """As `AccessPoints` takes them."""
        network, links = self._network, self._drop.links
        gains = links.gains[0, :, :, None, None]
        if not is_correlated(network):
            return gains.astype(complex)
        if not self._is_toeplitz:
            return np.array([matrices_to_antennas(each.matrices()) for each in self._stations])
        matrices = gains * toeplitz(scattering_rows(network, links)[0])
        if links.array_errors is not None:
            errors = links.array_errors[0, :, None, None]
            matrices = errors.conj().mT * matrices * errors
        return np.ascontiguousarray(matrices)

    def access_points(self) -> AccessPoints:
        network = self._network
        return AccessPoints(
            lambda: self._covariances,
            self._drop.pilots[0],
            network.training_noise,
            network.antennas,
        )

    @cached_property
    def _roots(self) -> Complex:
        return np.ascontiguousarray(roots_of(self._covariances))

    def _train(self, rng: np.random.Generator, blocks: Drop) -> Training:
        """A drop's covariances are factored once, where that is quicker or the only way."""
        count = len(blocks.order)
        if "fading" in self._prepared.functions:
            channels = to_antennas(np.stack([each.draw(rng, count) for each in self._stations], 1))
        elif self._is_toeplitz and not turns(self._network):
            channels = draw_coloured(rng, self._roots, count)
        else:
            return train(self._prepared, blocks, rng).training
        noise = self._network.training_noise
        return Training(
            receive(rng, self._drop.pilots, Channels(channels, channels), noise), channels
        )

    @cached_property
    def _true_covariances(self) -> AccessPoints | None:
        """Under white fading, a false alarm's gain stands for its covariance."""
        network = self._network
        return None if network[POOL] and not is_correlated(network) else self.access_points()

    def batches(self, case: Case, purpose: str = "realisations") -> Iterator[tuple[slice, Batch]]:
        """Yield the blocks in batches, each with its slice of them. None spans both halves."""
        rng, middle = stream(case.seed, purpose, case.users, self._number), case.realisations // 2
        for span in spans(case.realisations, stations_at_once(case) // self._network.cells):
            training = self._train(rng, self._drop.repeated(0, span.stop - span.start))
            cuts = [middle] if span.start < middle < span.stop else []
            for start, stop in pairwise([span.start, *cuts, span.stop]):
                part = training.of_blocks(slice(start - span.start, stop - span.start))
                blocks = self._drop.repeated(0, stop - start)
                yield slice(start, stop), Batch(blocks, part, 0, self._true_covariances)

    def _fitting_means(self, cases: Sequence[PreparedCase]) -> list[list[Results]]:
        """Take other blocks: a fit to those that are scored would look better than it is."""
        longer = [replace(p, case=with_fitting_blocks(p.case)) for p in cases]
        totals: list[Results] = [{} for _ in cases]
        for span, batch in self.batches(longer[0].case, "fitting powers") if cases else ():
            for prepared, total in zip(longer, totals, strict=True):
                metric = energies if measures_downlink(prepared.case) else measure
                found = simulate_drop(SharedSteps(prepared, batch), [metric])
                add_means(total, found, span, prepared.case.realisations)
        return [whole_and_halves(total, longer[0].case.realisations) for total in totals]

    def fit(self, cases: Sequence[PreparedCase]) -> Iterator[tuple[Allocation, Results]]:
        """Yield each case's powers on the downlink, and what else is known before it is scored."""
        drop = self._drop
        means = iter(self._fitting_means([p for p in cases if fits_cell_free_beams(p.case)]))
        for case in (prepared.case for prepared in cases):
            if has_exact_moments(case):
                yield Allocation(), exact_means(self.access_points(), drop, case)
            elif not fits_cell_free_beams(case):
                yield Allocation(), {}
            elif measures_downlink(case):
                yield Allocation(downlink_scales(next(means)[0], drop, case)[None]), {}
            else:
                yield Allocation(), fit(next(means), drop, case)
