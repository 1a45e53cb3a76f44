"""A case that is ready to run, and which cases can share their random draws."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from pilotlab.model.array_types import Complex, Integer, Real
from pilotlab.model.case import NO_SCHEME, Case
from pilotlab.model.knowledge import Knowledge
from pilotlab.model.options import Choice, Option, in_play
from pilotlab.model.streams import DropSet, stream
from pilotlab.simulation.assignment.clusters import CLUSTERS
from pilotlab.simulation.assignment.contamination import overlaps
from pilotlab.simulation.assignment.local import LocalPlan
from pilotlab.simulation.assignment.methods import ASSIGNMENT, ASSIGNMENT_ERROR, Assigner
from pilotlab.simulation.channels.fading import (
    FADING,
    has_unequal_antennas,
    is_correlated,
    is_gaussian,
    is_given,
)
from pilotlab.simulation.channels.radio import has_array_errors, turns
from pilotlab.simulation.deployment.gain_map import GainMap
from pilotlab.simulation.deployment.interface import Deployment, LargeScaleFading, UserSource
from pilotlab.simulation.deployment.layouts import deploy
from pilotlab.simulation.deployment.pools import POOL
from pilotlab.simulation.detection.detectors import DETECTOR, DEVICE_GAINS, Detector
from pilotlab.simulation.detection.scores import PoolCodes
from pilotlab.simulation.estimation.estimate import CORRELATION, MMSE, Estimator
from pilotlab.simulation.estimation.estimators import ESTIMATOR
from pilotlab.simulation.estimation.gains import GAINS
from pilotlab.simulation.estimation.observation import KNOWN_CODES
from pilotlab.simulation.estimation.timing import TIMING, corrects_timing
from pilotlab.simulation.measures.bounds import BOUND, needs_true_estimates
from pilotlab.simulation.measures.links import LINK, link_noise
from pilotlab.simulation.measures.metrics import (
    CELL_FREE_METRICS,
    CONVERGENCE,
    METRICS,
    Metric,
    forms_beams,
    needs_estimates,
)
from pilotlab.simulation.own.assignment import ASSIGNMENT_KIND
from pilotlab.simulation.own.clusters import CLUSTER_KIND
from pilotlab.simulation.own.detector import DETECTOR_KIND
from pilotlab.simulation.own.estimator import ESTIMATOR_KIND
from pilotlab.simulation.own.fading import FADING_KIND
from pilotlab.simulation.own.function import OwnFunction
from pilotlab.simulation.own.power import POWER_KIND, OwnPolicy
from pilotlab.simulation.own.scheme import SCHEME_KIND
from pilotlab.simulation.power.downlink import DOWNLINK_POWER, FEWEST_FITTING_BLOCKS, fits_powers
from pilotlab.simulation.power.uplink import (
    UPLINK_POWER,
    Controlled,
    fits_data_powers,
    under_control,
    uplink_settings,
)
from pilotlab.simulation.precoding.cell_free import PROCESSING, WEIGHTS, is_distributed
from pilotlab.simulation.precoding.schemes import (
    BEAM_NORM,
    SCHEMES,
    WITHOUT_SCHEME,
    Scheme,
    estimator_for,
    scales_by_mean_energy,
)
from pilotlab.simulation.records import by_codebook

KINDS = {
    kind.name: kind
    for kind in (
        SCHEME_KIND,
        ASSIGNMENT_KIND,
        ESTIMATOR_KIND,
        POWER_KIND,
        FADING_KIND,
        DETECTOR_KIND,
        CLUSTER_KIND,
    )
}
OPTION_OF_KIND: dict[str, Option[str]] = {
    "assignment": ASSIGNMENT,
    "estimator": ESTIMATOR,
    "power": UPLINK_POWER,
    "detector": DETECTOR,
    "cluster": CLUSTERS,
}


def name_in(case: Case, kind: str) -> str:
    """Return the name under which a case has its scheme, its assignment, and so on."""
    if kind in OPTION_OF_KIND:
        return case.options[OPTION_OF_KIND[kind]]
    return case.scheme if kind == "scheme" else case.network[FADING]


@dataclass(frozen=True)
class Redraw:
    """How a random codebook is drawn."""

    draw: Callable[[np.random.Generator, int], Complex]  # so many of them, (count, J, Q, codes)
    shares_overlaps: bool = False  # all draws have the same |⟨p, p′⟩|


@dataclass(frozen=True)
class PreparedCase:
    """A case together with the codebook, map, functions and plan that its settings name."""

    case: Case
    codebook: Complex  # (J, Q, codes), unit-norm columns. Of a random one, its first draw.
    gain_map: GainMap | None = None
    plan: LocalPlan | None = None  # if the case follows one
    functions: Mapping[str, OwnFunction] = field(default_factory=dict)  # the user's, by kind
    notices: tuple[str, ...] = ()  # that preparing it gave
    redraw: Redraw | None = None  # if the codebook is random

    def _part(self, kind: str) -> Any:
        name, own = name_in(self.case, kind), self.functions.get(kind)
        return own.kind.part(own, name, own.asks) if own else KINDS[kind].built_in[name]

    @cached_property
    def scheme(self) -> Scheme:
        is_named = self.case.scheme != NO_SCHEME or "scheme" in self.functions
        scheme: Scheme = self._part("scheme") if is_named else WITHOUT_SCHEME
        return scheme

    @cached_property
    def assigner(self) -> Assigner:
        assigner: Assigner = self._part("assignment")
        return assigner

    @cached_property
    def estimator(self) -> Estimator:
        if "estimator" not in self.functions:
            return estimator_for(self.scheme, self.case.options)
        estimator: Estimator = self._part("estimator")
        return estimator

    @cached_property
    def detector(self) -> Detector:
        detector: Detector = self._part("detector")
        return detector

    @cached_property
    def detector_key(self) -> Hashable:
        """A value that is equal for cases that give the same scores to one signal."""
        return (
            self.case.options[DETECTOR],
            self.case.options[DEVICE_GAINS],
            self.case.own.get("detector"),
        )

    @cached_property
    def pool_codes(self) -> PoolCodes:
        return PoolCodes.of(self.codebook)

    @cached_property
    def estimates_channels(self) -> bool:
        return needs_estimates(self.case.metrics)

    @cached_property
    def metrics(self) -> list[Metric]:
        table = CELL_FREE_METRICS if self.case.network.is_cell_free else METRICS
        chosen = [table[name] for name in self.case.metrics]
        return [*chosen, CONVERGENCE] if self.case.network[POOL] else chosen

    @cached_property
    def _fixed_codebooks(self) -> Complex:
        return self.codebook[None]

    def codebooks(self, drop_set: DropSet, batch: slice) -> Complex:
        """Return those of a batch, (D or 1, J, Q, codes). Each batch has a stream of its own."""
        if not self.redraw:
            return self._fixed_codebooks
        rng = stream(drop_set.seed, "codebooks", drop_set.users, drop_set.number, batch.start)
        return codes_on_offer(self.redraw.draw(rng, drop_set.batch_drops), self.case)

    @cached_property
    def assigns_by_each_draw(self) -> bool:
        """Whether the assignment depends on which codebook a drop has drawn."""
        if not self.redraw:
            return False
        if own := self.functions.get("assignment"):
            return "codebook" in own.asks
        needs_more = assigns_by_spectra(self.case) or not self.redraw.shares_overlaps
        return bool(self.assigner.knows) and needs_more

    def with_clusters(
        self, links: LargeScaleFading, order: Integer, codebooks: Complex
    ) -> LargeScaleFading:
        """Say who serves whom, in a cell-free network. The rule sees the gains without powers."""
        if not self.case.network.is_cell_free:
            return links
        powers = 1 if links.uplink_powers is None else links.uplink_powers[:, None]
        codes, rule = order[:, 0, : self.case.users], self._part("cluster").run
        gains = links.gains / powers
        serving = [rule(gains[at], codes[at], book[0]) for at, book in by_codebook(codebooks)]
        return replace(links, serving=np.concatenate(serving))

    @cached_property
    def has_exact_moments(self) -> bool:
        return has_exact_moments(self.case)

    @cached_property
    def sampled_metrics(self) -> list[Metric]:
        """Those that are measured on fading blocks."""
        return [m for m in self.metrics if not (m.needs_beams and self.has_exact_moments)]

    @cached_property
    def forms_beams(self) -> bool:
        return forms_beams(self.case.metrics)

    @cached_property
    def own_policy(self) -> OwnPolicy | None:
        function, noise = self.functions.get("power"), self.case.network.uplink_noise
        return OwnPolicy(function, self.codebook, noise) if function else None

    @property
    def powers_follow_codes(self) -> bool:
        return bool(self.own_policy and self.own_policy.function.asks & {"codes", "codebook"})

    @property
    def deployment(self) -> Deployment:
        return deploy(self.case.network, self.gain_map)

    @cached_property
    def heard_users(self) -> UserSource:
        deployment = self.deployment
        if self.own_policy:
            return Controlled(deployment, self.case.users, self.own_policy)
        return under_control(deployment, self.case.users, uplink_settings(self.case.options))

    @property
    def user_source(self) -> UserSource:
        """The users as an assignment sees them: at their powers, unless those are set later."""
        unpowered = self.powers_follow_codes or self.case.network[POOL]
        return self.deployment if unpowered else self.heard_users

    def log_gain_statistics(self) -> tuple[Real, Real]:
        return self.heard_users.log_gain_statistics()

    @cached_property
    def overlaps(self) -> Real:
        return overlaps(self.codebook)

    @cached_property
    def known_codes(self) -> int:
        return KNOWN_CODES.chosen(self.case.options).run(self.case.users, self.codebook.shape[2])

    @cached_property
    def corrects_timing(self) -> bool:
        return corrects_timing(self.case.network, self.case.options)

    @cached_property
    def stations_differ_in_codes(self) -> bool:
        """Whether each station works from codes of its own, which it has turned or detected."""
        detects_alone = bool(self.case.network[POOL]) and not self.case.network.is_cell_free
        return self.estimates_channels and (self.corrects_timing or detects_alone)

    @cached_property
    def _station_parts(self) -> list[Any]:
        choices: list[Choice[Any]] = [GAINS, CORRELATION, *[TIMING] * self.corrects_timing]
        chosen = (option.chosen(self.case.options) for option in choices)
        return [self.estimator, *chosen, *[self.scheme] * self.forms_beams]

    @cached_property
    def knows(self) -> Knowledge:
        """The most of the truth that its scheme and its estimators declare that they know."""
        return max(Knowledge(part.knows) for part in self._station_parts)

    @cached_property
    def in_row_space(self) -> bool:
        """Whether its stations' parts all allow the shortcut, so that L may stand for Y."""
        detectors = [self.detector] if self.case.network[POOL] else []
        parts = [*self._station_parts, *detectors]
        return all(part.allows_shortcut for part in parts) and not self.case.network.is_cell_free

    @cached_property
    def beam_key(self) -> Hashable:
        """A value that is equal for cases that make the same beams from one observation."""
        case, options = self.case, self.case.options
        read = in_play(
            [
                *self.scheme.options,
                *self.estimator.options,
                CORRELATION,
                TIMING,
                BEAM_NORM,
                PROCESSING,
            ],
            options,
        )
        noise = None if case.network.is_cell_free else link_noise(case.network, case.users, options)
        parts = self.forms_beams, case.scheme, case.functions, self.estimator.title, options[GAINS]
        stored = options.stored
        return *parts, noise, *(stored.get(option.name) for option in read if option is not WEIGHTS)

    @property
    def takes_error_covariance(self) -> bool:
        return any("error_covariance" in function.asks for function in self.functions.values())


def prepare(
    case: Case,
    codebook: Complex,
    gain_map: GainMap | None,
    function_of: Callable[[str, str], Callable[..., Any]],
    plan: LocalPlan | None = None,
    redraw: Redraw | None = None,
) -> PreparedCase:
    """Make a case ready to run. `function_of` takes a kind and a name, and gives the user's own."""
    names = {kind: name_in(case, kind) for kind in case.own}
    functions = {k: OwnFunction(KINDS[k], name, function_of(k, name)) for k, name in names.items()}
    return PreparedCase(
        case, codes_on_offer(codebook, case), gain_map, plan, functions, redraw=redraw
    )


def codes_on_offer(codebook: Complex, case: Case) -> Complex:
    """A cell-free network takes all cells' codes as one set, and a pool one for each device."""
    if case.network.is_cell_free:
        side_by_side = codebook.swapaxes(-3, -2)
        codebook = side_by_side.reshape(*codebook.shape[:-3], 1, codebook.shape[-2], -1)
    return codebook[..., : case.network[POOL]]


def follows_plan(case: Case) -> bool:
    return "assignment" not in case.own and ASSIGNMENT.chosen(case.options).has_plan


def assigns_by_spectra(case: Case) -> bool:
    return "assignment" not in case.own and case.options[ASSIGNMENT] == "spectral"


def estimates_timing(case: Case) -> bool:
    return corrects_timing(case.network, case.options) and case.options[TIMING] == "estimated"


def knows_covariances(case: Case) -> bool:
    """Whether its stations estimate from the true covariances."""
    asks = "estimator" in case.own and case.own["estimator"].knows >= Knowledge.ALL_COVARIANCES
    is_element_wise = "estimator" not in case.own and case.options[ESTIMATOR] == "element_wise"
    asks |= is_element_wise and has_unequal_antennas(case.network)
    return asks or CORRELATION.chosen(case.options).needs_covariances


def has_whole_covariances(case: Case) -> bool:
    """Whether it keeps each covariance as a complex matrix, for want of any structure."""
    is_irregular = is_given(case.network) or has_array_errors(case.network)
    needs_them = knows_covariances(case) or needs_true_estimates(case.options)
    for_own_estimator = knows_covariances(case) and "estimator" in case.own
    return "fading" in case.own or for_own_estimator or (is_irregular and needs_them)


def has_exact_moments(case: Case) -> bool:
    """Whether its rate follows from the covariances alone, as distributed maximum ratio's can."""
    network, options = case.network, case.options
    is_matched = is_distributed(options) and case.scheme == "mr" and options[BOUND] == "hardening"
    if (
        not is_matched
        or "estimator" in case.own
        or estimator_for(SCHEMES["mr"], options) is not MMSE
    ):
        return False
    is_told = options[CORRELATION] == "known" or (
        options[GAINS] == "known" and not is_correlated(network)
    )
    return is_told and is_gaussian(network) and not turns(network)


def is_drop_by_drop(case: Case) -> bool:
    """Whether drops are simulated singly, as many fading blocks or true covariances require."""
    from_covariances = knows_covariances(case) and is_correlated(case.network)
    is_heavy = from_covariances or "fading" in case.own or case.network.is_cell_free
    return case.realisations > 1 or is_heavy


def needs_fitting(case: Case) -> bool:
    """Whether a cellular case sets its powers or scales its beams on fading blocks of their own."""
    options = case.options
    is_scaled = scales_by_mean_energy(options) and options[LINK] == "downlink"
    is_fitted = fits_powers(options) or fits_data_powers(options) or is_scaled
    return is_fitted and not case.network.is_cell_free


def fits_cell_free_beams(case: Case) -> bool:
    """Whether a cell-free case fits its weights or powers on fading blocks of their own."""
    options = case.options
    if not (case.network.is_cell_free and forms_beams(case.metrics)) or has_exact_moments(case):
        return False
    has_weights = is_distributed(options) and options[WEIGHTS] != "equal"
    return measures_downlink(case) or has_weights or fits_data_powers(options)


def with_fitting_blocks(case: Case) -> Case:
    """The case with as many fading blocks as its powers are fitted on, if they are."""
    if not (needs_fitting(case) or fits_cell_free_beams(case)):
        return case
    return replace(case, realisations=max(case.realisations, FEWEST_FITTING_BLOCKS))


def draw_key(case: Case) -> Hashable:
    """A value that is equal for cases with the same users, uplink powers, codes and channels."""
    assigning = case.options[ASSIGNMENT], case.options[ASSIGNMENT_ERROR], case.options[CLUSTERS]
    fading = case.sampler, case.realisations, is_drop_by_drop(case)
    own = (case.own.get(kind) for kind in ("assignment", "power", "fading", "cluster"))
    powers = uplink_settings(case.options)
    return case.codebook, case.users, case.seed, case.network, powers, assigning, fading, *own


def measures_downlink(case: Case) -> bool:
    return forms_beams(case.metrics) and case.options[LINK] == "downlink"


def kept_of_fitting_blocks(case: Case) -> int:
    """Return how many values max-min keeps of a drop: what each user hears of each, by block."""
    is_max_min = case.options[DOWNLINK_POWER] == "max_min" or fits_data_powers(case.options)
    if not (is_max_min and needs_fitting(case)):
        return 0
    return with_fitting_blocks(case).realisations * case.all_users**2
