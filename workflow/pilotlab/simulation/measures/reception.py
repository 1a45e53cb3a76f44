"""Form the beams for a batch, and measure what they deliver. Curves share identical beams."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from pilotlab.model.array_types import Complex, Real
from pilotlab.model.options import Options, in_play
from pilotlab.numerics.linalg import column_power
from pilotlab.simulation.estimation.stations import CORRELATION, Stations
from pilotlab.simulation.measures.bounds import BOUND, ReceivedPowers, needs_true_estimates
from pilotlab.simulation.measures.links import (
    LINK,
    amplitudes_of,
    estimated_sinr,
    link_noise,
)
from pilotlab.simulation.measures.own_span import OwnSpan
from pilotlab.simulation.precoding.schemes import Beams, Scheme


@dataclass(frozen=True)
class Reception:
    """The stations of a batch after training, with the true channels that they do not know."""

    stations: Stations
    channels: Complex  # the true ones, in the basis of `stations.received`
    informed: Stations  # the same stations, told which codes are in use
    _beams_by_options: dict[Hashable, tuple[Beams, Complex]] = field(default_factory=dict)

    @cached_property
    def _own_span(self) -> OwnSpan:
        return OwnSpan(self.informed, self.channels)

    def _through(
        self, scheme: Scheme, options: Options, beams: Complex, of_estimates: bool = False
    ) -> Complex:
        """The beams' amplitudes through the true channels, or through their best estimates."""
        stations = self.informed
        is_known = stations.correlated and options[CORRELATION] == "known"
        if is_known and scheme.in_own_span and self._own_span.is_sound:
            return self._own_span.amplitudes(beams, of_estimates)
        channels = stations.true_estimates.channels if of_estimates else self.channels
        return amplitudes_of(channels, beams)

    def _beams_and_amplitudes(
        self, scheme: Scheme, options: Options, noise: float
    ) -> tuple[Beams, Complex]:
        """Beams of unit norm, and their amplitudes at every user."""
        key = scheme, noise, *(options[option] for option in in_play(scheme.options, options))
        if key not in self._beams_by_options:
            beams = scheme.run(self.stations, options)
            vectors = beams.vectors * (1 / np.sqrt(column_power(beams.vectors)))[..., None, :]
            amplitudes = self._through(scheme, options, vectors)
            self._beams_by_options[key] = Beams(vectors, beams.rank_deficient), amplitudes
        return self._beams_by_options[key]

    def amplitudes(self, scheme: Scheme, options: Options) -> Complex:
        """Of each beam at each user on the options' link, for beams of power 1; (D, J, K, N)."""
        stations = self.informed
        noise = link_noise(stations.network, stations.users, options)
        amplitudes = self._beams_and_amplitudes(scheme, options, noise)[1]
        if stations.uplink_powers is None or options[LINK] == "uplink":
            return amplitudes
        # The channels were drawn with the users' powers in them, which the downlink does not have.
        return np.asarray(amplitudes * (1 / np.sqrt(stations.uplink_powers))[:, None, None])

    def observe(
        self, scheme: Scheme, options: Options, beam_powers: Real | None = None
    ) -> ReceivedPowers:
        """The powers in one fading block: for all users, from the beams of these stations.

        `beam_powers` are those of all stations, (D or 1, J, K). None stands for equal ones.
        """
        stations, users = self.informed, self.stations.users
        noise = link_noise(stations.network, users, options)
        beams, _ = self._beams_and_amplitudes(scheme, options, noise)
        amplitudes = self.amplitudes(scheme, options)
        drops, cells = amplitudes.shape[:2]
        if beam_powers is not None:
            ours = beam_powers[:, stations.first : stations.first + cells]
            amplitudes = amplitudes * np.sqrt(ours)[..., None]
        powers = LINK.chosen(options).run(amplitudes, stations.first) / noise
        deficient = False if beams.rank_deficient is None else beams.rank_deficient
        inside = estimated = None
        if BOUND.chosen(options).needs_moments:
            inside = np.take_along_axis(amplitudes, stations.own[None, :, None], axis=-1)
            inside = inside[:, None] / np.sqrt(noise)
        if needs_true_estimates(options):
            believed = self._through(scheme, options, beams.vectors, of_estimates=True)
            errors = stations.true_estimates.errors
            estimated = estimated_sinr(believed, errors, beams.vectors, stations.first, noise)[
                :, None
            ]
        deficiency = np.broadcast_to(deficient, (drops, cells))[:, None]
        return ReceivedPowers(powers.reshape(3, drops, 1, -1, users), deficiency, inside, estimated)
