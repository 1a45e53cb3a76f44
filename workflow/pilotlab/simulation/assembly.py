"""Turn a case into its parts, or refuse it. No later step asks what kind of case it is."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any

from pilotlab.model.case import Case
from pilotlab.model.costs import Cost, Sizes, total_of
from pilotlab.model.errors import refusal
from pilotlab.model.grid import Grid
from pilotlab.model.knowledge import Knowledge
from pilotlab.model.needs import Need
from pilotlab.model.options import NO_PART, Part, Step
from pilotlab.simulation.assignment.clusters import CLUSTERS
from pilotlab.simulation.assignment.methods import ASSIGNMENT
from pilotlab.simulation.channels.arrays import check_array
from pilotlab.simulation.channels.blocks import Blocks, as_they_are, in_row_space
from pilotlab.simulation.channels.fading import by_covariances
from pilotlab.simulation.channels.model import THE_GRID, ChannelModel, can_reduce
from pilotlab.simulation.channels.receiver import add_noise, distort
from pilotlab.simulation.channels.scattering import ELEVATION_SPREAD, by_spectra
from pilotlab.simulation.choices import Choices, label_of
from pilotlab.simulation.conflicts import conflicts
from pilotlab.simulation.deployment.layouts import check_cells, deploy
from pilotlab.simulation.deployment.mapped import Mapped
from pilotlab.simulation.detection.belief import Belief, Detect, told
from pilotlab.simulation.detection.detectors import DETECTOR, DEVICE_GAINS
from pilotlab.simulation.detection.pools import (
    POOL,
)
from pilotlab.simulation.drop_steps import crowd_source, drop_source
from pilotlab.simulation.estimation.estimate import CORRELATION, Estimating
from pilotlab.simulation.estimation.estimators import ESTIMATOR
from pilotlab.simulation.estimation.gains import GAINS
from pilotlab.simulation.estimation.joint import cost_of_filtering
from pilotlab.simulation.estimation.observation import Observer
from pilotlab.simulation.estimation.on_grid import CAUSAL, INTERPOLATION, EstimatingOnGrid
from pilotlab.simulation.estimation.timing import TIMING, Retime
from pilotlab.simulation.fitting.weights import PROCESSING
from pilotlab.simulation.hardware.front_end import HARDWARE, is_distorting
from pilotlab.simulation.measures.detection import CONVERGENCE
from pilotlab.simulation.measures.metrics import CLUSTER_SIZES, METRICS
from pilotlab.simulation.measures.moments import EXACT_RATE
from pilotlab.simulation.measures.outcome import Measure
from pilotlab.simulation.parts import FEWEST_FITTING_BLOCKS, Materials, Parts
from pilotlab.simulation.power.downlink import DOWNLINK_POWER
from pilotlab.simulation.precoding.regularised import LOADING
from pilotlab.simulation.precoding.schemes import BEAM_NORM, Precoder


class Assembly(Choices):
    """Takes the fastest way that all the chosen parts allow."""

    @property
    def metrics(self) -> tuple[Measure, ...]:
        found = [
            EXACT_RATE if name == "rate" and self.has_exact_moments else measure
            for name, measure in self.measures.items()
        ]
        if self.network[POOL]:
            found.append(CONVERGENCE)
        if self.network.is_cell_free:
            found.append(CLUSTER_SIZES)
        return tuple(found)

    @cached_property
    def _station_parts(self) -> list[Part[Any]]:
        """Those that work on a training signal."""
        names = (GAINS.name, CORRELATION.name, *([TIMING.name] if self.finds_timing else []))
        of_rates = [self.scheme] if self.has_rate else []
        return [
            self.estimator,
            *of_rates,
            *(self.chosen[name] for name in names if name in self.chosen),
        ]

    @cached_property
    def allows_reducing(self) -> bool:
        """Whether L may stand for Y. Access points that work together have no common row space."""
        parts = [
            *self._station_parts,
            *([self.chosen[DETECTOR.name]] if self.network[POOL] else []),
        ]
        return (
            all(part.allows_shortcut for part in parts)
            and can_reduce(self.network)
            and not self.network.is_cell_free
            and not self.network.grid
            and self.measures.keys() <= METRICS.keys()
        )

    @cached_property
    def channel_model(self) -> ChannelModel:
        network, fading = self.network, self.fading.fading
        has_many_blocks = self.case.realisations > 1 or self.needs_prior or network.is_cell_free
        has_many_blocks |= bool(network.grid)
        uses_roots = fading.run is by_spectra and (
            has_many_blocks or network[ELEVATION_SPREAD] is not None
        )
        # The trial of a user's scheme vouches for its beams' directions, and not for their scale.
        is_vouched = not (self.has_rate and self.scheme.is_on_trial and self.keeps_scale)
        is_exact = self.allows_reducing and self.fading.allows_shortcut and is_vouched
        uses_shortcut = self.case.sampler == "shortcut" and is_exact
        return replace(
            self.fading,
            uses_roots=uses_roots or fading.run is by_covariances,
            uses_shortcut=uses_shortcut,
        )

    @property
    def is_joint(self) -> bool:
        """Whether the access points of a cluster form its beams together."""
        return self.network.is_cell_free and self.settings[PROCESSING] == "centralized"

    @property
    def receiver(self) -> Callable[[Blocks], Blocks]:
        if self.channel_model.uses_shortcut:  # which has drawn the noise
            return as_they_are
        return distort if is_distorting(self.network) else add_noise

    @property
    def estimating(self) -> Estimating:
        step, settings = Step.of(self.estimator, self.settings, GAINS, CORRELATION), self.settings
        if not self.network.grid:
            return Estimating(step, self.materials.prior)
        weights = INTERPOLATION.chosen(settings).run
        return EstimatingOnGrid(
            step, self.materials.prior, weights, self.estimates_jointly, settings[CAUSAL]
        )

    def _on_a_grid(self, costs: dict[str, Cost], sizes: Sizes, grid: Grid) -> dict[str, Cost]:
        """Tiles and scored places are more fading blocks."""
        count = math.prod(grid.tiles) + grid.scored_count
        found = {
            name: cost if name == THE_GRID else cost.for_blocks(count)
            for name, cost in costs.items()
        }
        if self.estimates_jointly:
            terms = self.joint_terms
            found["interpolation = joint"] = cost_of_filtering(sizes, grid)._replace(
                per_station=terms**2 / 5 + 2 * bool(terms) * grid.scored_count * sizes.antennas**2
            )
            found["the terms of the true covariances"] = Cost(
                fixed=terms * (4 * terms + 4 * len(grid.pilot_places.symbols)),
                block_ns=terms**3 / 10,
            )
        if self.asks("estimator", "received_grid", "pilot_grid"):
            places = grid.symbols * grid.subcarriers
            found["the estimator's whole grid"] = Cost(
                3 * places * sizes.known_codes * sizes.antennas
            )
        return found

    @property
    def basis(self) -> Callable[[Blocks], Blocks]:
        """Reducing Y pays if all users are estimated, and it has far more columns than rows."""
        is_worth_it = (
            GAINS.name in self.chosen and self.network.antennas > 2 * self.network.pilot_length
        )
        is_whole = (
            self.channel_model.uses_shortcut
            or self.needs_prior
            or any(part.knows >= Knowledge.ALL_COVARIANCES for part in self._station_parts)
            or (self.has_rate and self.scheme.is_on_trial)
        )
        return (
            in_row_space if self.allows_reducing and is_worth_it and not is_whole else as_they_are
        )

    def costs(self) -> tuple[dict[str, Cost], Cost]:
        """Return what each part costs, and the sum over those that do not depend on the scheme."""
        case = self.case
        network = self.network
        codes = drop_source(self).codes
        model = self.channel_model
        is_reduced = model.uses_shortcut or self.basis is in_row_space
        slots = CLUSTERS.chosen(self.settings).slots(case) if self.clusters else case.users
        places = network.grid.scored_count if network.grid else 1
        sizes = Sizes(
            symbols=network.pilot_length,
            antennas=network.antennas,
            stations=network.cells,
            users=network.user_cells * self.users,
            own_users=self.users,
            slots=slots,
            cluster=min(2 * network.cells * slots // case.users, network.cells) * self.is_joint,
            columns=network.pilot_length if is_reduced else network.antennas,
            codes=codes.cells * codes.count,
            known_codes=codes.cells * self.known_codes,
            views=network.cells if self.finds_timing or network[POOL] else 1,
            overlap=1 if codes.is_shared else network.pilot_length,
            blocks=max(case.realisations, FEWEST_FITTING_BLOCKS if self.fits else 1) * places,
        )
        costs = model.costs(sizes, self.needs_prior) | {"the codebook": codes.cost(sizes)}
        slow = (ASSIGNMENT, DETECTOR, CORRELATION, TIMING)
        shared = total_of(
            [*costs.values(), *(self.chosen.get(o.name, NO_PART).cost(sizes) for o in slow)]
        )
        costs |= {
            label: part.cost(sizes)
            for label, part in self.labelled.items()
            if part.cost is not NO_PART.cost
        }
        costs.setdefault(label_of(ESTIMATOR, self.settings), self.estimator.cost(sizes))
        costs |= {fit.title: fit.cost(sizes) for fit in self.fits}
        return self._on_a_grid(costs, sizes, network.grid) if network.grid else costs, shared

    def parts(self) -> Parts:
        case, network, settings, model = self.case, self.network, self.settings, self.channel_model
        noise = (
            network.uplink_noise if self.link.is_uplink else network.downlink_noise_for(case.users)
        )
        detector: Callable[[Blocks], Belief] = told
        if network[POOL]:
            knows = max(option.chosen(settings).knows for option in (DETECTOR, DEVICE_GAINS))
            detector = Detect(DETECTOR.chosen(settings), knows, case.users, self.clusters)
        knows = max(part.knows for part in self._station_parts)
        form = (self.is_joint and self.scheme.jointly) or self.scheme.run
        # A cell-free network forms the uplink's beams for both links.
        loading = {LOADING.name: network.uplink_noise if network.is_cell_free else noise}
        options = Step.of(self.scheme, settings, BEAM_NORM).options.but(**loading)
        is_heavy = model.uses_roots or self.needs_prior or bool(network.grid)
        is_modelled = is_distorting(network) and settings[HARDWARE] == "modelled"
        costs, shared_cost = self.costs()
        return Parts(
            replace(case, sampler="shortcut" if model.uses_shortcut else "antennas"),
            self.materials,
            drop_source(self),
            model,
            receiver=self.receiver,
            basis=self.basis,
            detector=detector,
            observer=Observer(
                self.known_codes, knows, self.fading, crowd_source(self), is_modelled
            ),
            timing=Retime(self.finds_timing),
            estimator=self.estimating,
            scheme=Precoder(
                form if self.has_rate else None, options, self.keeps_scale, not network.is_cell_free
            ),
            noise=noise,
            downlink_policy=Step.of(DOWNLINK_POWER.chosen(settings), settings),
            fitted_policy=self.fitted_policy,
            fits=self.fits,
            metrics=self.metrics,
            takes_drops_singly=is_heavy or network.is_cell_free or Need.MANY_BLOCKS in self.needs,
            takes_stations_singly=is_heavy and not network.is_cell_free,
            costs=costs,
            shared_cost=shared_cost,
        )


def assemble(case: Case, materials: Materials) -> Parts:
    """Return the parts of a case. Their `case` has the sampler that they use."""
    check_array(case.network)
    check_cells(case.network)
    assembly = Assembly(case, materials)
    deployment = assembly.set_up or deploy(case.network, materials.gain_map)
    if reasons := [*conflicts(assembly)]:
        raise refusal(reasons)
    if isinstance(deployment, Mapped):
        deployment.require_points(case.users)
    return assembly.parts()
