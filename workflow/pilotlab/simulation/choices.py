"""What a case has chosen: the part behind each of its keys, and what those need together."""

from dataclasses import replace
from functools import cached_property
from typing import Any, cast

from pilotlab.model.case import NO_SCHEME, Case
from pilotlab.model.needs import Need
from pilotlab.model.options import NO_PART, Option, Options, Part, spelled
from pilotlab.simulation.assignment.clusters import CLUSTERS, FormClusters
from pilotlab.simulation.assignment.methods import ASSIGNMENT
from pilotlab.simulation.catalogue import (
    NETWORK_OPTIONS,
    metric_key,
    read_by,
    with_own_parts,
    with_usual_estimator,
)
from pilotlab.simulation.channels.fading import FADING
from pilotlab.simulation.channels.model import ChannelModel, needs_bearings
from pilotlab.simulation.channels.radio import largest_turn, spans_frequencies
from pilotlab.simulation.detection.pools import codes_needed, most_active
from pilotlab.simulation.estimation.estimate import CORRELATION, MMSE
from pilotlab.simulation.estimation.estimators import ESTIMATOR
from pilotlab.simulation.estimation.gains import GAINS
from pilotlab.simulation.estimation.joint_factors import most_terms
from pilotlab.simulation.estimation.observation import KNOWN_CODES
from pilotlab.simulation.estimation.on_grid import INTERPOLATION, estimates_jointly
from pilotlab.simulation.estimation.timing import TIMING
from pilotlab.simulation.fitting.powers import BY_STATISTICS, LEAST_RATE
from pilotlab.simulation.fitting.weights import MEAN_ENERGY, PROCESSING, WEIGHTS
from pilotlab.simulation.measures.bounds import BOUND, BOUNDS
from pilotlab.simulation.measures.links import LINK
from pilotlab.simulation.measures.metrics import METRICS
from pilotlab.simulation.measures.moments import exact_moments
from pilotlab.simulation.measures.outcome import Measure
from pilotlab.simulation.own.layout import SetUp
from pilotlab.simulation.parts import Materials
from pilotlab.simulation.power.beam_statistics import Fitted
from pilotlab.simulation.power.downlink import DOWNLINK_POWER
from pilotlab.simulation.power.uplink import UPLINK_POWER
from pilotlab.simulation.precoding.group_a import BETA
from pilotlab.simulation.precoding.schemes import BEAM_NORM, SCHEME, SCHEMES


def label_of(option: Option[Any], settings: Options) -> str:
    """Name a key and its value as a config has them."""
    value = settings[option]
    section = "network." if option.name in NETWORK_OPTIONS else ""
    return f"{section}{option.name} = {value.title if isinstance(value, Part) else spelled(value)}"


class Choices:
    """Each property decides one thing about a case."""

    def __init__(self, case: Case, materials: Materials) -> None:
        self.case, self.materials, self.network = case, materials, case.network
        given = Options(**case.network.stored, **case.options.stored, scheme=case.scheme)
        given = with_usual_estimator(with_own_parts(given, materials.functions.values()))
        read = read_by(given, case.metrics)
        self.settings = settings = given.only(
            o for o in read if o is not BETA or o.name in given.stored
        )
        self.chosen = {option.name: option.chosen(settings) for option in read}
        self.labelled = {label_of(option, settings): self.chosen[option.name] for option in read}
        self.measures = {
            name: METRICS.get(name) or cast(Measure, materials.functions[metric_key(name)].part)
            for name in case.metrics
        }
        self.labelled |= {f"metrics = {name}": part for name, part in self.measures.items()}
        self.users = most_active(self.network, case.users)
        self.has_rate = "rate" in case.metrics
        self.scheme = SCHEME.chosen(settings) if SCHEME.name in self.chosen else SCHEMES[NO_SCHEME]
        self.estimator = self.chosen.get(ESTIMATOR.name, self.scheme.own_estimator)
        self.link, self.bound = LINK.chosen(settings), BOUND.chosen(settings)
        self.keeps_scale = self.network.is_cell_free or settings[BEAM_NORM] == "mean_energy"
        self.fading = ChannelModel(self.network, FADING.chosen(settings), materials.gain_map)
        self.finds_timing = TIMING.chosen(settings).run if largest_turn(self.network) else None

    def asks(self, kind: str, *arguments: str) -> bool:
        """Whether the user has a function of this kind, with any of these parameters."""
        function = self.materials.functions.get(kind)
        return bool(function and function.asks & {*arguments})

    @cached_property
    def set_up(self) -> SetUp | None:
        if "layout" not in self.chosen or not (function := self.materials.functions.get("layout")):
            return None
        fading = self.fading.fading
        needs = {
            "bearing": needs_bearings(self.network, fading),
            "distance": fading.needs_distances,
        }
        if "fading" in self.case.own:
            needs["bearing"] = self.asks("fading", "bearing")
        needs["distance"] |= spans_frequencies(self.network)
        needed = tuple(name for name in needs if needs[name])
        return SetUp(function, self.network, codes_needed(self.network, self.case.users), needed)

    @property
    def fitted_policy(self) -> Fitted | None:
        policy = (UPLINK_POWER if self.link.is_uplink else DOWNLINK_POWER).chosen(self.settings)
        return policy if isinstance(policy, Fitted) else None

    @property
    def estimates_jointly(self) -> bool:
        return INTERPOLATION.name in self.chosen and estimates_jointly(
            self.estimator, self.settings
        )

    @property
    def joint_terms(self) -> int:
        """How many coefficients a station estimates, if it does so with true covariances."""
        is_told = self.estimates_jointly and self.settings[CORRELATION] == "known"
        return (
            most_terms(self.fading, self.case.all_users)
            if is_told and not self.fading.is_white
            else 0
        )

    @property
    def known_codes(self) -> int:
        """How many of each cell's codes a station reckons with."""
        return KNOWN_CODES.chosen(self.settings).run(self.users, self.materials.codes.count)

    @cached_property
    def has_exact_moments(self) -> bool:
        """Whether the rate follows from the covariances alone, as that of maximum ratio can."""
        correlation, gains = self.settings[CORRELATION], self.settings[GAINS]
        is_told = correlation == "known" or (
            (correlation, gains) == ("unknown", "known") and self.fading.is_white
        )
        is_matched = self.scheme is SCHEMES["mr"] and self.estimator is MMSE and is_told
        is_of_means = self.bound is BOUNDS["hardening"] and self.keeps_scale
        return is_matched and is_of_means and self.fading.has_exact_moments

    @cached_property
    def fits(self) -> tuple[Measure, ...]:
        """What is fitted before the blocks are scored: first weights, and then powers."""
        settings, is_exact = self.settings, self.has_exact_moments
        weights = powers = None
        if self.link.is_uplink:
            weights = self.chosen.get(WEIGHTS.name, NO_PART).run
        elif self.has_rate and self.keeps_scale:
            weights = self.chosen.get(PROCESSING.name, NO_PART).run or MEAN_ENERGY
        if "max_min" in (settings[UPLINK_POWER], settings[DOWNLINK_POWER]) and not is_exact:
            powers = LEAST_RATE
        elif self.fitted_policy:
            powers = BY_STATISTICS
        found = filter(None, (weights, powers))
        return tuple(
            replace(fit, run=exact_moments, is_exact=True) if is_exact else fit for fit in found
        )

    @cached_property
    def needs(self) -> dict[Need, str]:
        """What the parts need of each other, each with the key that brings it."""
        found = {need: label for label, part in self.labelled.items() for need in part.requires}
        if self.bound.estimates:
            found |= dict.fromkeys(
                self.link.estimating_takes,
                f"{label_of(BOUND, self.settings)} on the {self.link.title}",
            )
        if self.case.realisations > 1 or self.fits:
            found[Need.MANY_BLOCKS] = (
                f"realisations = {self.case.realisations}"
                if self.case.realisations > 1
                else label_of(LINK, self.settings)
            )
        return {need: label for need, label in found.items() if need not in self.fading.grants()}

    @property
    def needs_prior(self) -> bool:
        return Need.COVARIANCES in self.needs or Need.ANTENNA_POWERS in self.needs

    @property
    def clusters(self) -> FormClusters | None:
        return FormClusters(CLUSTERS.chosen(self.settings)) if self.network.is_cell_free else None


def follows_plan(case: Case) -> bool:
    return "assignment" not in case.own and case.options[ASSIGNMENT] == "local"
