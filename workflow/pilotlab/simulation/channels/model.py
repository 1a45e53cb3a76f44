"""A network's channel model: its fading, its radios, and how both are drawn."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from pilotlab.model.array_types import Real, in_parts, power
from pilotlab.model.costs import Cost, Sizes
from pilotlab.model.needs import Need
from pilotlab.model.network import Network
from pilotlab.numerics.streams import Streams
from pilotlab.simulation.channels.angular_spectra import angular_spectra
from pilotlab.simulation.channels.blocks import Blocks, by_the_shortcut, standing_still
from pilotlab.simulation.channels.fading import FADING, by_covariances, rayleigh
from pilotlab.simulation.channels.grid import cost_of_drawing, grid_conflicts, on_the_grid
from pilotlab.simulation.channels.links import RICIAN_FACTOR, Fading, Links, has_means
from pilotlab.simulation.channels.radio import (
    AMPLITUDE_ERROR,
    DELAY_SPREAD,
    TIMING_ERROR,
    doppler_hz,
    has_array_errors,
    largest_turn,
    spans_frequencies,
    varies_within_a_block,
)
from pilotlab.simulation.channels.scattering import ELEVATION_SPREAD, by_spectra, series_terms
from pilotlab.simulation.channels.turning import turning, turning_clusters
from pilotlab.simulation.covariances.dense import DensePrior
from pilotlab.simulation.covariances.factors import FactorPrior
from pilotlab.simulation.covariances.impaired import ImpairedDense, independent_prior
from pilotlab.simulation.covariances.priors import Prior, about
from pilotlab.simulation.deployment.gain_map import GainMap
from pilotlab.simulation.deployment.given import FEWEST_SAMPLES, MOST_CLUSTERS
from pilotlab.simulation.drop import Drop
from pilotlab.simulation.hardware.front_end import (
    ADC_BITS,
    FrontEnd,
    cost_of_distortion,
    is_distorting,
)

_LONGEST_REDUCED = 128  # symbols. L costs Q³, which for longer pilots is more than it saves.
_MOST_FACTORS = 3200  # plane waves at a station. With more, whole matrices are smaller.
_MOST_SERIES_TERMS = 20_000_000
_VALUES_AT_ONCE = 200_000
THE_GRID = "the grid"  # the cost that does not grow with its scored places


def can_reduce(network: Network) -> bool:
    return network.pilot_length <= min(network.antennas, _LONGEST_REDUCED)


def needs_bearings(network: Network, fading: Fading) -> bool:
    return fading.needs_bearings or network[RICIAN_FACTOR] is not None


def _white_prior(links: Links, front_end: FrontEnd | None) -> Prior:
    variances = (links.scattered_gains * links.drop.powers[:, None])[..., None]
    return about(
        links.heard_means, independent_prior(variances, links.network.training_noise, front_end)
    )


def _dense_prior(links: Links, front_end: FrontEnd | None) -> Prior:
    sent = (links.covariances, links.drop.sent_codes[0], links.drop.powers[0])
    means = links.heard_means
    if front_end:
        return about(means, ImpairedDense(*sent, front_end, means))
    return about(means, DensePrior(*sent, links.network.training_noise))


def _factor_prior(links: Links, front_end: FrontEnd | None) -> Prior:
    powers, noise = links.drop.powers[0], links.network.training_noise
    waves = links.wave_responses()[0] * np.sqrt(powers)[:, None, None]
    return FactorPrior(waves, links.scattered_gains[0, 0] * powers, links.drop.sent_codes[0], noise)


@dataclass(frozen=True)
class ChannelModel:
    """Equal models draw the same channels."""

    network: Network
    fading: Fading
    gain_map: GainMap | None = field(default=None, compare=False)  # the network has its digest
    # Scattering is drawn from the roots of its covariances, which pays over a drop's many blocks.
    uses_roots: bool = False
    uses_shortcut: bool = False

    @property
    def is_white(self) -> bool:
        """Whether every covariance is a multiple of I."""
        is_plain = self.fading.allows_shortcut and self.network[RICIAN_FACTOR] is None
        return is_plain and not self.network[AMPLITUDE_ERROR]

    @property
    def allows_shortcut(self) -> bool:
        faults = has_array_errors, varies_within_a_block, is_distorting
        is_ideal = not any(has(self.network) for has in faults)
        return self.is_white and is_ideal and can_reduce(self.network)

    @property
    def has_exact_moments(self) -> bool:
        """Whether the moments of maximum ratio follow from its `Prior`, at little cost."""
        is_gaussian = self.fading.covariances and not self.fading.is_given
        return (
            bool(is_gaussian)
            and self.fading.scattered_share(self.network) == 1
            and not any(
                has(self.network) for has in (varies_within_a_block, is_distorting, has_means)
            )
        )

    @property
    def most_waves(self) -> int:
        """Of one link."""
        if self.fading.is_traced and self.gain_map and self.gain_map.paths:
            return self.gain_map.paths.most
        return int(self.network[RICIAN_FACTOR] is not None)

    def has_few_factors(self, users: int) -> bool:
        """Whether a `FactorPrior` serves. It takes one station at a time."""
        is_few = users * min(self.most_waves, self.network.antennas) <= _MOST_FACTORS
        is_plain = self.fading.run is rayleigh and not has_array_errors(self.network)
        return (
            is_few and is_plain and not (self.network.is_cell_free or is_distorting(self.network))
        )

    def links(self, drop: Drop, stations: range) -> Links:
        fading = replace(self.fading, run=by_covariances) if self.uses_roots else self.fading
        has_factors = self.has_few_factors(drop.gains.shape[-1])
        form = _factor_prior if has_factors else _dense_prior
        if self.is_white or (has_factors and has_means(self.network)):
            form = _white_prior
        return Links(self.network, fading, self.gain_map, drop, np.array(stations), form)

    @cached_property
    def draw(self) -> Callable[[Links, Streams], Blocks]:
        """The function that draws fading blocks of some links."""
        if self.uses_shortcut:
            return by_the_shortcut
        if self.network.grid:
            return on_the_grid
        if not varies_within_a_block(self.network):
            return standing_still
        return turning_clusters if self.gain_map and self.gain_map.has_clusters else turning

    def prior(self, links: Links, gains: Real, front_end: FrontEnd | None) -> Prior:
        """Return the true statistics. White fading has them even of a user who was not there."""
        if self.is_white:
            return independent_prior(gains[..., None], self.network.training_noise, front_end)
        return links.impaired_prior if front_end else links.prior

    def antenna_prior(self, links: Links, gains: Real, front_end: FrontEnd | None) -> Prior:
        """Return the true statistics of each antenna alone: the covariances' diagonals."""
        if self.fading.is_uneven:
            variances = links.prior.matrices(self.network.antennas).diagonal(0, 3, 4).real
        else:
            variances = gains[..., None] * (links.share if has_means(self.network) else 1)
            if links.array_errors is not None and self.network[AMPLITUDE_ERROR]:
                variances = variances * power(links.array_errors)
        prior = independent_prior(variances, self.network.training_noise, front_end)
        return about(links.heard_means, prior)

    def spectra(self, drop: Drop) -> Real:
        """Return each link's power by angle in one drop, at unit gain; (J, bin, N)."""
        size = _VALUES_AT_ONCE // (
            drop.gains.shape[-1] * self.network.antennas ** (1 + self.fading.is_uneven)
        )
        return np.concatenate(
            [
                angular_spectra(self.links(drop, part))
                for part in in_parts(range(self.network.cells), size)
            ]
        )

    def grants(self) -> set[Need]:
        """Return the needs that the gains alone meet, so that nothing rules them out."""
        granted = {Need.COVARIANCES} if self.is_white else set()
        is_particular = self.fading.is_uneven or has_means(self.network)
        return granted if is_particular else granted | {Need.ANTENNA_POWERS}

    def rules_out(self) -> dict[Need, str]:
        network, found = self.network, dict[Need, str]()
        of_covariances = Need.COVARIANCES, Need.ANTENNA_POWERS, Need.SPECTRA
        if varies_within_a_block(network):
            found[Need.STILL_CHANNEL] = (
                "It is no bound once the channel turns. Use hardening, or none."
            )
        if not self.fading.covariances:
            found |= dict.fromkeys(
                of_covariances, f"network.fading = {network[FADING]} only draws channels."
            )
        if network.grid and self.fading.is_given:
            if self.gain_map and not self.gain_map.has_clusters:
                reason = (
                    "Given channels have none over a grid. Use correlation = unknown or learned."
                )
                return found | dict.fromkeys(of_covariances, reason)
        elif self.fading.is_given and self.gain_map and (given := self.gain_map.channels):
            has = f"The channels have {given.count} sample{'s' * (given.count > 1)} of each link"
            remedy = "Raise scenario_samples" if self.gain_map.has_clusters else "Give more samples"
            if given.count < FEWEST_SAMPLES:
                found[Need.MOMENTS] = (
                    f"{has}, and it takes {FEWEST_SAMPLES}. {remedy}, or leave that key out."
                )
            if given.count < (fewest := max(FEWEST_SAMPLES, given.antennas)):
                reason = (
                    f"{has}, and so few would give the channel away. It takes {fewest}, the "
                    f"larger of {FEWEST_SAMPLES} and the antennas. {remedy}, or use "
                    "correlation = learned."
                )
                found |= dict.fromkeys(of_covariances, reason)
        return found

    def conflicts(self) -> Iterator[str]:
        """Yield what the fading lacks in the network's map, and what stands against its turning."""
        network, fading, gain_map = self.network, self.fading, self.gain_map
        paths, given = gain_map and gain_map.paths, gain_map and gain_map.channels
        if fading.is_traced and not paths:
            yield "network.fading = paths needs paths in the gain_map."
        if fading.is_given and not given:
            yield "network.fading = given needs channels in the gain_map."
        if gain_map and needs_bearings(network, fading) and not gain_map.has_bearings:
            lack = "has none. Add bearing_deg to it, or x, y, station_x and station_y."
            doubt = gain_map.bearing_doubt and f"leaves them in doubt. {gain_map.bearing_doubt}"
            yield f"Correlated fading needs each user's bearing, and the gain map {doubt or lack}"
        if fading.needs_distances and gain_map and gain_map.bearing_deg is not None:
            yield (
                f"network.fading = {network[FADING]} asks for `distance`. A gain map tells that "
                "only if it has x, y, station_x and station_y, in place of bearing_deg."
            )
        if network[ELEVATION_SPREAD] is not None and gain_map:
            yield "network.elevation_spread_deg needs heights, and a gain map has none."
        elif network[ELEVATION_SPREAD] is not None and series_terms(network) > _MOST_SERIES_TERMS:
            yield "network.elevation_spread_deg takes too long a series here. Widen the spreads."
        if network.grid:
            yield from grid_conflicts(network, gain_map if fading.is_given else None)
        if network.grid and network[TIMING_ERROR] * network.grid.spacing_hz > 0.5:
            yield "network.timing_error_s is above half a symbol. It is in seconds: 1 µs is 1e-6."
        if largest_turn(network) > np.pi:
            yield (
                "network.timing_error_s × pilot_spacing_hz is above 0.5, so a user would turn by "
                "more than half a cycle from symbol to symbol. timing_error_s is in seconds: "
                "1 µs is 1e-6."
            )
        has_clusters = gain_map and gain_map.has_clusters
        has_spread = spans_frequencies(network) and network[DELAY_SPREAD]
        key = "subcarriers" if network.grid else "pilot_spacing_hz"
        if has_spread and (has_clusters or not fading.scattered_share(network)):
            yield "network.delay_spread_s is for fading without paths, which have their own delays."
        if spans_frequencies(network) and fading.is_traced and paths and paths.delays is None:
            yield f"network.{key} needs the paths' delays, and the gain map has none."
        if (
            spans_frequencies(network)
            and gain_map
            and gain_map.bearing_doubt
            and not fading.is_traced
        ):
            yield f"network.{key} needs the map's distances. {gain_map.bearing_doubt}"
        is_scarce = fading.is_given and given and given.count < FEWEST_SAMPLES and not has_clusters
        if given and is_scarce and (has_spread or doppler_hz(network)):
            yield (
                "With delay_spread_s or speed_kmh, a link turns into its other samples, and the "
                f"gain map has {given.count}. That takes {FEWEST_SAMPLES}. Timing errors need "
                "none, and nor does a `scenario`, whose clusters have delays."
            )

    def costs(self, sizes: Sizes, needs_prior: bool) -> dict[str, Cost]:
        users, antennas = sizes.users, sizes.antennas
        copies, paths = 1, self.most_waves
        if varies_within_a_block(self.network):
            copies, paths = 3, paths + MOST_CLUSTERS * (self.draw is turning_clusters)
        if self.fading.run is by_spectra and not self.uses_roots:
            copies += 1
        signal = (users + 3 * sizes.symbols) * (sizes.symbols if self.uses_shortcut else antennas)
        per_signal = 1.5 * copies * signal + 4 * users * paths * (
            sizes.symbols if copies > 2 else 1
        )
        per_station = users * (6 + 8 * paths + (self.draw is turning_clusters) * paths * antennas)
        found = {
            "the channels": Cost(
                per_signal, 0, per_station, 8 * signal, 5 * copies * signal + 40 * users * paths
            )
        }
        if self.network.grid:
            has_clusters = bool(self.gain_map and self.gain_map.has_clusters)
            is_scattered = self.fading.scattered_share(self.network) > 0 and not has_clusters
            paths = self.most_waves + MOST_CLUSTERS * has_clusters
            found["the channels"] = Cost(3 * users * antennas, per_station=per_station)
            found[THE_GRID] = cost_of_drawing(sizes, self.network, paths, is_scattered)
        if is_distorting(self.network):
            found["the hardware"] = cost_of_distortion(sizes, self.network)
        if needs_prior and self.has_few_factors(users):
            factors = users * min(paths, antennas)
            held = 5 * users * paths * antennas + 5 * factors**2
            found["the true covariances"] = Cost(
                signal, 0, held, 0, factors * antennas, 1e6 + factors**2 * antennas / 10
            )
        elif needs_prior or self.uses_roots:
            is_converted = bool(self.network[ADC_BITS])
            coupled = sizes.symbols if is_converted else min(sizes.overlap, users)
            side = coupled * antennas * needs_prior
            held = (3 + 4 * (self.fading.is_uneven or is_converted)) * users * antennas**2
            held += 3 * side * (sizes.symbols + users // 4) * antennas + 8 * is_converted * side**2
            work = (
                antennas**2 * users * (10 + antennas / 30)
                + side**3 / 5
                + users * side * antennas**2 / 3
            )
            found["the true covariances"] = Cost(0, 0, held, 0, users * antennas**2 / 10, work)
        return found
