"""Draw the fading blocks of a cell-free drop, at all its access points at once."""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from pilotlab.model.array_types import Complex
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
from pilotlab.simulation.measures.cell_free import downlink_scales, energies
from pilotlab.simulation.measures.links import LINK
from pilotlab.simulation.measures.outcome import Results
from pilotlab.simulation.prepared import PreparedCase
from pilotlab.simulation.records import Channels, Drop
from pilotlab.simulation.steps import simulate_drop


class CellFreeBlocks:
    """Of one drop, whose `number` keys their random stream."""

    def __init__(self, prepared: PreparedCase, drop: Drop, number: int) -> None:
        self._prepared, self._drop, self._number = prepared, drop, number
        self._network = network = prepared.case.network
        self._is_toeplitz = has_angular_spread(network) and scattered_share(network) == 1
        self._kept: list[tuple[slice, Batch]] = []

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

    def _batches(self) -> Iterator[tuple[slice, Batch]]:
        case, network = self._prepared.case, self._network
        rng = stream(case.seed, "realisations", case.users, self._number)
        # Under white fading a false alarm's gain stands for its covariance.
        true = None if network[POOL] and not is_correlated(network) else self.access_points()
        for span in spans(case.realisations, stations_at_once(case) // network.cells):
            blocks = self._drop.repeated(0, span.stop - span.start)
            yield span, Batch(blocks, self._train(rng, blocks), 0, true)

    def __iter__(self) -> Iterator[tuple[slice, Batch]]:
        """Yield them in batches, each with its slice of the blocks. A lone batch is kept."""
        for span, batch in self._kept or self._batches():
            if span == slice(0, self._prepared.case.realisations):
                self._kept = [(span, batch)]
            yield span, batch

    def allocate(self, cases: Sequence[PreparedCase]) -> list[Allocation]:
        """Scale the downlink's beams by their mean energies, over the blocks that are scored."""
        means: dict[int, Results] = {
            n: {}
            for n, p in enumerate(cases)
            if p.forms_beams and p.case.options[LINK] == "downlink" and not p.has_exact_moments
        }
        for _, batch in self if means else ():
            for n, total in means.items():
                for name, part in simulate_drop(SharedSteps(cases[n], batch), [energies]).items():
                    total[name] = total.get(name, 0) + part
        scales = {n: downlink_scales(means[n], self._drop, cases[n].case)[None] for n in means}
        return [Allocation(scales.get(n)) for n in range(len(cases))]
