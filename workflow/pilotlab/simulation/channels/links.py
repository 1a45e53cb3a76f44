"""The links of a batch: what stays the same in all their fading blocks."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from pilotlab.model.array_types import Complex, Integer, Real, phasors, power
from pilotlab.model.network import Network
from pilotlab.model.options import Option, Part, choice
from pilotlab.model.values import number, optional
from pilotlab.numerics import kernels
from pilotlab.numerics.streams import Streams
from pilotlab.simulation.channels.arrays import (
    TILT,
    YAW,
    array_shape,
    direction_cosines,
    radians_by_station,
)
from pilotlab.simulation.channels.radio import TIMING_ERROR, array_errors, has_array_errors
from pilotlab.simulation.covariances.dense import Dense
from pilotlab.simulation.covariances.priors import Moments
from pilotlab.simulation.deployment.gain_map import GainMap
from pilotlab.simulation.deployment.pathloss import HEIGHT
from pilotlab.simulation.deployment.paths import Paths
from pilotlab.simulation.drop import Drop
from pilotlab.simulation.hardware.front_end import FrontEnd


@dataclass(frozen=True, eq=False, kw_only=True)
class Fading(Part[Callable[["Links", Streams], Complex]]):
    """A model of the scattered part of each channel. Plane waves may come on top.

    `run` draws that part (B, J, N, M) at its `Links.scattered_gains`, from a stream for each block.
    Only a model that allows the shortcut is taken to be white.
    """

    # From a network and sight lines, to the first row of each Toeplitz covariance at unit power.
    first_rows: Callable[[Network, Complex], Complex] | None = None
    covariances: Callable[["Links"], Dense] | None = None  # of one drop, if it says what they are
    needs_bearings: bool = True
    needs_distances: bool = False
    is_traced: bool = False  # its plane waves are a map's paths, and not a line of sight
    is_uneven: bool = False  # it may give a link more power at one antenna than at another
    is_given: bool = False  # it picks among a map's channels

    def scattered_share(self, network: Network) -> float:
        if self.is_traced:
            return network[DIFFUSE_SHARE]
        factor_db = network[RICIAN_FACTOR]
        return 1 if factor_db is None else 1 / (1 + 10 ** (factor_db / 10))


LINE_OF_SIGHT = choice(
    "line_of_sight",
    {"random_phase": Part(None, "random phases"), "fixed": Part(None, "a fixed line of sight")},
    takes="a rician_factor_db, or a fading function of your own",
)


def has_means(network: Network) -> bool:
    return network[LINE_OF_SIGHT] == "fixed"


RICIAN_FACTOR: Option[float | None] = Option(
    "rician_factor_db",
    None,
    optional(number(-100, 100)),
    title="Rician factor, κ (dB)",
    when_set=Part(None, options=(YAW, TILT, LINE_OF_SIGHT)),  # a line of sight has a direction
    takes="a fading without lines of sight of its own, as paths, given channels and your own "
    "function have",
)
DIFFUSE_SHARE = Option("diffuse_share", 0.0, number(0, 1), takes="fading = paths")


class Waves(NamedTuple):
    """The plane waves of many links in one list, in the order (drop, station, user)."""

    starts: Integer  # (links + 1,): where each link's waves begin
    links: Integer  # the link of each wave
    shares: Real  # of its link's steady power
    u: Real  # the direction cosines at the array
    v: Real
    delays: Real | None  # in seconds, of traced paths


@dataclass(frozen=True, eq=False)
class Links:
    """The links from some stations to all users of some drops. Arrays are (D, J, N, …)."""

    network: Network
    fading: Fading
    gain_map: GainMap | None
    drop: Drop
    stations: Integer
    # It makes their true `Prior`, in the form that suits them, allowing for a front end or not.
    prior_form: Callable[["Links", FrontEnd | None], Any]

    @cached_property
    def gains(self) -> Real:
        return self.drop.gains[:, self.stations]

    @cached_property
    def own(self) -> Integer:
        """The users of each station's cell, among the N; (J, K)."""
        return self.stations[:, None] % self.drop.cells * self.drop.users + np.arange(
            self.drop.users
        )

    def of_own_users(self, values: Complex) -> Complex:
        """(B, J, N, …) → (B, J, K, …)."""
        return values[:, np.arange(len(self.own))[:, None], self.own]

    @property
    def share(self) -> float:
        """Of each link's gain that is scattered."""
        return self.fading.scattered_share(self.network)

    @property
    def scattered_gains(self) -> Real:
        return self.share * self.gains

    @cached_property
    def sight_lines(self) -> Complex:
        """In each array's own axes."""
        lines = self.drop.placed.sight_lines[:, self.stations]
        return lines * np.exp(-1j * radians_by_station(self.network, YAW)[self.stations, None])

    @property
    def distances(self) -> Real:
        return np.hypot(np.abs(self.sight_lines), self.network[HEIGHT])

    @property
    def points(self) -> Integer:
        """Where on the map each user stands; (D, 1, N)."""
        assert self.drop.placed.points is not None
        return self.drop.placed.points[:, None]

    @cached_property
    def array_errors(self) -> Complex | None:
        """The factor on each antenna's channels, (D, J, 1, M), unless the arrays are ideal."""
        if not has_array_errors(self.network):
            return None
        return array_errors(self.network, self.drop.streams.of("array errors").at(self.stations))[
            :, :, None
        ]

    @cached_property
    def timing_errors(self) -> Real:
        """δ of each user, in seconds; (D, N)."""
        return self.network[TIMING_ERROR] * (
            2 * self.drop.streams.of("timing").uniform(self.gains.shape[-1]) - 1
        )

    @cached_property
    def waves(self) -> Waves:
        """A map's traced paths, or else one level path along each line of sight."""
        if self.fading.is_traced and self.gain_map and self.gain_map.paths:
            paths = self.gain_map.paths.of_links(
                (self.points * self.network.cells + self.stations[:, None]).ravel()
            )
        else:
            bearings = np.angle(self.drop.placed.sight_lines[:, self.stations]).ravel()
            directions = np.column_stack([np.cos(bearings), np.sin(bearings), 0 * bearings])
            paths = Paths(np.arange(len(bearings) + 1), np.ones(len(bearings)), directions)
        links, powers = paths.links, paths.amplitudes**2
        stations = self.stations[links // self.gains.shape[-1] % len(self.stations)]
        u, v = direction_cosines(self.network, paths.directions, stations)
        return Waves(
            paths.starts, links, powers / np.bincount(links, powers)[links], u, v, paths.delays
        )

    @cached_property
    def wave_amplitudes(self) -> Real:
        return np.sqrt((1 - self.share) * self.waves.shares * self.gains.ravel()[self.waves.links])

    def uniform_by_wave(self, streams: Streams) -> Real:
        """Return a variate for each wave in each of its drop's blocks; (wave, block)."""
        counts = np.diff(self.waves.starts[:: self.gains.shape[-1]]).reshape(self.gains.shape[:2])
        return (
            streams.at(self.stations)
            .ragged(counts)
            .reshape(streams.shape[0] // len(counts), counts.sum())
            .T
        )

    def wave_weights(self, streams: Streams) -> Complex:
        """Return each wave's amplitude at a random phase; (wave, block).

        A fixed line of sight has one phase for the whole drop.
        """
        streams = self.drop.streams if has_means(self.network) else streams
        turns = self.uniform_by_wave(streams.of("phases"))
        return self.wave_amplitudes[:, None] * phasors(2 * np.pi * turns)

    def superposed(self, weights: Complex, users: int = 1) -> Complex:
        """Return sums of the waves of so many users at a time, for weights (wave, block, …).

        The sums are (B, J, N/users, …, M).
        """
        waves, (drops, stations, _) = self.waves, self.gains.shape
        flat = weights.reshape(len(weights), math.prod(weights.shape[1:]))
        sums = kernels.plane_waves.superpose(
            waves.starts[::users], waves.u, waves.v, flat, *array_shape(self.network)
        )
        by_block = np.moveaxis(
            sums.reshape(drops, stations, -1, *weights.shape[1:], sums.shape[-1]), 3, 1
        )
        return np.ascontiguousarray(by_block).reshape(-1, *by_block.shape[2:])

    def by_link(self, values: Complex) -> Complex:
        """Sort the values (wave, …) of one drop by link, padded with zeros; (J, N, wave, …)."""
        counts = np.diff(self.waves.starts).reshape(self.gains.shape[1:])
        is_present = np.arange(max(counts.max(), 1)) < counts[..., None]
        found = np.zeros((*is_present.shape, *values.shape[1:]), values.dtype)
        found[is_present] = values
        return found

    def wave_responses(self) -> Complex:
        """Return each wave of one drop at the array; (J, N, wave, M)."""
        waves, amplitudes = self.waves, self.wave_amplitudes[:, None] + 0j
        responses = kernels.plane_waves.superpose(
            np.arange(len(amplitudes) + 1), waves.u, waves.v, amplitudes, *array_shape(self.network)
        )
        return self.by_link(responses[:, 0])

    @cached_property
    def first_rows(self) -> Complex:
        """Those of the Toeplitz covariances of one drop, at unit power; (J, N, M)."""
        assert self.fading.first_rows is not None
        lines = self.sight_lines.ravel()
        parts = np.array_split(lines, 1 + lines.size * self.network.antennas // 4000)[: lines.size]
        rows = np.concatenate([self.fading.first_rows(self.network, part) for part in parts])
        return rows.reshape(*self.gains.shape[1:], -1)

    @cached_property
    def scattering(self) -> Dense:
        """The covariances of the scattered parts in one drop."""
        return self._statistics.about_the_mean() if has_means(self.network) else self._statistics

    @cached_property
    def _statistics(self) -> Dense:
        assert self.fading.covariances is not None
        return self.fading.covariances(self)

    @cached_property
    def means(self) -> Complex | None:
        """What is the same in all fading blocks, at an ideal array; (D, J, N, M)."""
        if not has_means(self.network):
            return None
        if self.share < 1:
            return self.superposed(self.wave_weights(self.drop.streams))
        waves = self._statistics.waves
        return None if waves is None else waves.sum(axis=2)[None]

    @cached_property
    def heard_means(self) -> Complex | None:
        """The same as the arrays deliver them, at the pilots' powers."""
        if self.means is None:
            return None
        errors = 1 if self.array_errors is None else self.array_errors
        return self.means * errors * np.sqrt(self.drop.powers)[:, None, :, None]

    @cached_property
    def covariances(self) -> Dense:
        """Those of the whole channels about their means, as the arrays deliver them."""
        has_waves = self.share < 1 and not has_means(self.network)
        if not has_waves and self.array_errors is None:
            return self.scattering
        errors = np.ones((1, 1, 1)) if self.array_errors is None else self.array_errors[0]
        waves = self.wave_responses() if has_waves else self.scattering.waves
        matrices = errors.conj()[..., None] * self.scattering.gaussian_part() * errors[:, None]
        return Dense(matrices, None if waves is None else waves * errors[:, None])

    @cached_property
    def prior(self) -> Any:
        return self.prior_form(self, None)

    @cached_property
    def impaired_prior(self) -> Any:
        """The same, allowing for the hardware."""
        return self.prior_form(self, self.front_end)

    @cached_property
    def antenna_gains(self) -> Real:
        """E|h|² at each antenna, or at all; (D, J, N, M or 1). Given channels have their link's."""
        gains = self.gains[..., None]
        if self.fading.is_uneven and not self.fading.is_given:
            gains = self._statistics.at_antennas().diagonal(0, -2, -1).real[None]
        return gains if self.array_errors is None else gains * power(self.array_errors)

    def front_end_at(self, powers: Real, noise: float) -> FrontEnd:
        """Return the stations' front ends, when users send symbols of these powers (D, N)."""
        return FrontEnd(self.network, (powers[:, None, None] @ self.antenna_gains)[:, :, 0], noise)

    @cached_property
    def front_end(self) -> FrontEnd:
        """During the pilots."""
        powers = self.drop.powers / self.network.pilot_length
        return self.front_end_at(powers, self.network.training_noise)

    @cached_property
    def matched_moments(self) -> Moments:
        """The exact moments of maximum ratio on the true prior in one drop, at full power."""
        drop = self.drop
        found = self.prior.matched_moments(
            drop.sent_codes[0], self.own[:, :1] + drop.service.users, self.network.antennas
        )
        return Moments(
            found.amplitude / np.sqrt(drop.powers), found.power / drop.powers, found.energy
        )
