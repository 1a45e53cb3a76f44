"""Turn a case into its parts, or refuse it. No later step asks what kind of case it is."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property
from itertools import takewhile
from typing import Any

from pilotlab.model.case import NO_SCHEME, Case
from pilotlab.model.costs import Cost, Sizes, total_of
from pilotlab.model.errors import refusal
from pilotlab.model.knowledge import Knowledge
from pilotlab.model.needs import Need
from pilotlab.model.options import NO_PART, Option, Options, Part, Step, spelled
from pilotlab.simulation.assignment import local
from pilotlab.simulation.assignment.clusters import CLUSTERS, FormClusters
from pilotlab.simulation.assignment.local import LocalPlan
from pilotlab.simulation.assignment.methods import ASSIGNMENT, ASSIGNMENT_ERROR, Assign
from pilotlab.simulation.catalogue import (
    NETWORK_OPTIONS,
    read_by,
    with_own_parts,
    with_usual_estimator,
)
from pilotlab.simulation.channels.arrays import check_array
from pilotlab.simulation.channels.blocks import Blocks, add_noise, as_they_are, in_row_space
from pilotlab.simulation.channels.fading import FADING, by_covariances
from pilotlab.simulation.channels.model import ChannelModel, can_reduce
from pilotlab.simulation.channels.radio import largest_turn
from pilotlab.simulation.channels.scattering import ELEVATION_SPREAD, by_spectra
from pilotlab.simulation.deployment.layouts import deploy
from pilotlab.simulation.deployment.mapped import Mapped
from pilotlab.simulation.detection.belief import Belief, Detect, told
from pilotlab.simulation.detection.detectors import DETECTOR, DEVICE_GAINS
from pilotlab.simulation.detection.pools import (
    POOL,
    PowerWholePool,
    codes_needed,
    place_idle_devices,
)
from pilotlab.simulation.drop import Drop, DropSource, Filled, OneByOne
from pilotlab.simulation.estimation.estimate import CORRELATION, MMSE, Estimating
from pilotlab.simulation.estimation.estimators import ESTIMATOR
from pilotlab.simulation.estimation.gains import GAINS
from pilotlab.simulation.estimation.observation import KNOWN_CODES, MAX_KNOWN_CODES, Observer
from pilotlab.simulation.estimation.timing import TIMING, Retime
from pilotlab.simulation.fitting.powers import BY_STATISTICS, LEAST_RATE
from pilotlab.simulation.fitting.weights import MEAN_ENERGY, PROCESSING, WEIGHTS
from pilotlab.simulation.measures.bounds import BOUND, BOUNDS
from pilotlab.simulation.measures.detection import CONVERGENCE
from pilotlab.simulation.measures.links import LINK
from pilotlab.simulation.measures.metrics import CLUSTER_SIZES, METRICS
from pilotlab.simulation.measures.moments import EXACT_RATE, exact_moments
from pilotlab.simulation.measures.outcome import Measure
from pilotlab.simulation.parts import FEWEST_FITTING_BLOCKS, Materials, Parts
from pilotlab.simulation.power.downlink import DOWNLINK_POWER
from pilotlab.simulation.power.uplink import UPLINK_POWER, SetPowers
from pilotlab.simulation.precoding.group_a import BETA
from pilotlab.simulation.precoding.regularised import LOADING
from pilotlab.simulation.precoding.schemes import BEAM_NORM, SCHEME, SCHEMES, Precoder

_LONGEST_DRAWN_WHOLE = (
    32  # symbols of a random codebook. Of a longer one, idle codes are not drawn.
)


def _label(option: Option[Any], settings: Options) -> str:
    """Name a key and its value as a config has them."""
    value = settings[option]
    section = "network." if option.name in NETWORK_OPTIONS else ""
    return f"{section}{option.name} = {value.title if isinstance(value, Part) else spelled(value)}"


class Assembly:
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
        self.labelled = {_label(option, settings): self.chosen[option.name] for option in read}
        self.labelled |= {f"metrics = {name}": METRICS[name] for name in case.metrics}
        self.has_rate = "rate" in case.metrics
        self.scheme = SCHEME.chosen(settings) if SCHEME.name in self.chosen else SCHEMES[NO_SCHEME]
        self.estimator = self.chosen.get(ESTIMATOR.name, self.scheme.own_estimator)
        self.link, self.bound = LINK.chosen(settings), BOUND.chosen(settings)
        self.keeps_scale = self.network.is_cell_free or settings[BEAM_NORM] == "mean_energy"
        self.fading = ChannelModel(self.network, FADING.chosen(settings), materials.gain_map)
        self.finds_timing = TIMING.chosen(settings).run if largest_turn(self.network) else None

    def _asks(self, kind: str, *arguments: str) -> bool:
        function = self.materials.functions.get(kind)
        return bool(function and function.asks & {*arguments})

    @cached_property
    def needs(self) -> dict[Need, str]:
        """Each with the key that brings it."""
        found = {need: label for label, part in self.labelled.items() for need in part.requires}
        if self.bound.estimates:
            found |= dict.fromkeys(
                self.link.estimating_takes,
                f"{_label(BOUND, self.settings)} on the {self.link.title}",
            )
        if self.case.realisations > 1 or self.fits:
            found[Need.MANY_BLOCKS] = (
                f"realisations = {self.case.realisations}"
                if self.case.realisations > 1
                else _label(LINK, self.settings)
            )
        return {need: label for need, label in found.items() if need not in self.fading.grants()}

    @property
    def needs_prior(self) -> bool:
        return Need.COVARIANCES in self.needs or Need.ANTENNA_POWERS in self.needs

    def conflicts(self) -> Iterator[str]:
        case, network, codes = self.case, self.network, self.materials.codes
        active = [
            part for name, part in self.chosen.items() if name != TIMING.name or self.finds_timing
        ]
        ruled_out = self.fading.rules_out() | {
            k: v for part in active for k, v in part.rules_out.items()
        }
        unmet = [need for need in Need if need in self.needs and need in ruled_out]
        yield from (
            f"{self.needs[need]} needs {need.value}. {ruled_out[need]}" for need in unmet[:1]
        )
        yield from filter(None, (part.conflict(case) for part in self.labelled.values()))
        yield from self.fading.conflicts()
        if network.coherence_block and network.coherence_block <= network.pilot_length:
            yield (
                f"network.coherence_block = {network.coherence_block} leaves no symbol for data. "
                f"It must be above pilot_length = {network.pilot_length}."
            )
        needed = codes_needed(network, case.users)
        if needed > codes.count and (network[POOL] or not network.is_cell_free):
            yield (
                f"With the codebook {codes.spec.name}: {'pool' if network[POOL] else 'users'} = "
                f"{needed} is above the {codes.count} codes per cell that the codebook has."
            )
        if (
            SCHEME.name in self.chosen
            and (known := codes.cells * self.known_codes) > MAX_KNOWN_CODES
        ):
            yield (
                f"network.cells = {network.cells} with users = {case.users} gives a station "
                f"{known:,} codes to tell apart. The limit is {MAX_KNOWN_CODES:,}."
            )
        if follows_plan(case) and codes.is_redrawn and not codes.keeps_overlaps:
            yield (
                f"assignment = local learns a plan for one codebook, and {codes.spec.name} is "
                "drawn anew in every drop. Give one draw of it as an array or a file, or use "
                "assignment = coordinated."
            )

    @property
    def known_codes(self) -> int:
        return KNOWN_CODES.chosen(self.settings).run(self.case.users, self.materials.codes.count)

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
        """The weights come before the powers."""
        settings, is_exact = self.settings, self.has_exact_moments
        weights = powers = None
        if self.link.is_uplink:
            weights = self.chosen.get(WEIGHTS.name, NO_PART).run
        elif self.has_rate and self.keeps_scale:
            weights = self.chosen.get(PROCESSING.name, NO_PART).run or MEAN_ENERGY
        if "max_min" in (settings[UPLINK_POWER], settings[DOWNLINK_POWER]) and not is_exact:
            powers = LEAST_RATE
        elif settings[UPLINK_POWER] == "max_min" or DOWNLINK_POWER.chosen(settings).run:
            powers = BY_STATISTICS
        found = filter(None, (weights, powers))
        return tuple(
            replace(fit, run=exact_moments, is_exact=True) if is_exact else fit for fit in found
        )

    @property
    def metrics(self) -> tuple[Measure, ...]:
        found = [
            EXACT_RATE if name == "rate" and self.has_exact_moments else METRICS[name]
            for name in self.case.metrics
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
        )

    @cached_property
    def channel_model(self) -> ChannelModel:
        network, fading = self.network, self.fading.fading
        has_many_blocks = self.case.realisations > 1 or self.needs_prior or network.is_cell_free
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

    @cached_property
    def _set_powers(self) -> list[Callable[[Drop], Filled]]:
        policy = UPLINK_POWER.chosen(self.settings)
        if not policy.run:
            return []
        step = SetPowers(Step.of(policy, self.settings))
        is_single = self._asks("power", "rng") or (
            self._asks("power", "codebook") and self.materials.codes.is_redrawn
        )
        return [OneByOne(step) if is_single else step]

    @property
    def _assign(self) -> list[Callable[[Drop], Filled]]:
        method, codes = ASSIGNMENT.chosen(self.settings), self.materials.codes
        if not method.run:
            return []
        has_spectra = Need.SPECTRA in method.requires
        sees_overlaps = bool(method.knows) and (has_spectra or not codes.keeps_overlaps)
        sees_codes = (
            self._asks("assignment", "codebook") if "assignment" in self.case.own else sees_overlaps
        )
        follows_draws = codes.is_redrawn and sees_codes
        step = Assign(
            method,
            self.settings[ASSIGNMENT_ERROR],
            follows_draws,
            self.materials.plan,
            self.fading.spectra,
        )
        return [
            OneByOne(step)
            if follows_draws or has_spectra or self._asks("assignment", "rng")
            else step
        ]

    @property
    def clusters(self) -> FormClusters | None:
        return FormClusters(CLUSTERS.chosen(self.settings)) if self.network.is_cell_free else None

    def _source(self, *steps: Callable[[Drop], Filled]) -> DropSource:
        return DropSource(
            self.network, self.case.users, self.materials.codes, steps, self.materials.gain_map
        )

    @property
    def drops(self) -> DropSource:
        """An assignment sees the powers, unless those are to follow from the codes."""
        has_pool = bool(self.network[POOL])
        steps = [*self._set_powers, *self._assign]
        if has_pool:
            steps = [place_idle_devices, *map(PowerWholePool, self._set_powers)]
        elif self._asks("power", "codes", "codebook"):
            steps.reverse()
        source, codes = self._source(*steps, *filter(None, [self.clusters])), self.materials.codes
        is_blind = not (
            self._assign or has_pool or self.clusters or self._asks("power", "codebook")
        )
        if is_blind and codes.draws_columns and self.network.pilot_length > _LONGEST_DRAWN_WHOLE:
            return replace(source, codes=replace(codes, count=self.known_codes))
        return source

    def costs(self) -> tuple[dict[str, Cost], Cost]:
        """Return what each part costs, and the sum over those that do not depend on the scheme."""
        case, network, codes, model = self.case, self.network, self.drops.codes, self.channel_model
        is_reduced = model.uses_shortcut or self.basis is in_row_space
        sizes = Sizes(
            symbols=network.pilot_length,
            antennas=network.antennas,
            stations=network.cells,
            users=case.all_users,
            own_users=case.users,
            slots=CLUSTERS.chosen(self.settings).slots(case) if self.clusters else case.users,
            columns=network.pilot_length if is_reduced else network.antennas,
            codes=codes.cells * codes.count,
            known_codes=codes.cells * self.known_codes,
            views=network.cells if self.finds_timing or network[POOL] else 1,
            overlap=1 if codes.is_shared else network.pilot_length,
            blocks=max(case.realisations, FEWEST_FITTING_BLOCKS if self.fits else 1),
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
        costs.setdefault(_label(ESTIMATOR, self.settings), self.estimator.cost(sizes))
        return costs | {fit.title: fit.cost(sizes) for fit in self.fits}, shared

    def parts(self) -> Parts:
        case, network, settings, model = self.case, self.network, self.settings, self.channel_model
        noise = (
            network.uplink_noise if self.link.is_uplink else network.downlink_noise_for(case.users)
        )
        detector: Callable[[Blocks], Belief] = told
        if network[POOL]:
            knows = max(option.chosen(settings).knows for option in (DETECTOR, DEVICE_GAINS))
            detector = Detect(DETECTOR.chosen(settings), knows, self.clusters)
        knows = max(part.knows for part in self._station_parts)
        is_joint = network.is_cell_free and settings[PROCESSING] == "centralized"
        form = (is_joint and self.scheme.jointly) or self.scheme.run
        # A cell-free network forms the uplink's beams for both links.
        loading = {LOADING.name: network.uplink_noise if network.is_cell_free else noise}
        options = Step.of(self.scheme, settings, BEAM_NORM).options.but(**loading)
        is_heavy = model.uses_roots or self.needs_prior
        costs, shared_cost = self.costs()
        return Parts(
            replace(case, sampler="shortcut" if model.uses_shortcut else "antennas"),
            self.materials,
            self.drops,
            model,
            receiver=as_they_are if model.uses_shortcut else add_noise,  # the shortcut has drawn it
            basis=self.basis,
            detector=detector,
            observer=Observer(
                self.known_codes, knows, self.fading, self._source(*self._set_powers)
            ),
            timing=Retime(self.finds_timing),
            estimator=Estimating(Step.of(self.estimator, settings, GAINS, CORRELATION)),
            scheme=Precoder(
                form if self.has_rate else None, options, self.keeps_scale, not network.is_cell_free
            ),
            noise=noise,
            fits=self.fits,
            metrics=self.metrics,
            takes_drops_singly=is_heavy or network.is_cell_free or Need.MANY_BLOCKS in self.needs,
            takes_stations_singly=is_heavy and not network.is_cell_free,
            costs=costs,
            shared_cost=shared_cost,
        )


def follows_plan(case: Case) -> bool:
    return "assignment" not in case.own and case.options[ASSIGNMENT] == "local"


def assemble(case: Case, materials: Materials) -> Parts:
    """Return the parts of a case. Their `case` has the sampler that they use."""
    check_array(case.network)
    deployment = deploy(case.network, materials.gain_map)
    assembly = Assembly(case, materials)
    if conflicts := [*assembly.conflicts()]:
        raise refusal(conflicts)
    if isinstance(deployment, Mapped):
        deployment.require_points(case.users)
    return assembly.parts()


def learn_plan(source: DropSource) -> LocalPlan:
    """Learn the plan of `assignment: local`, on users as they are before they get their codes."""
    before = takewhile(lambda step: not isinstance(step, Assign), source.steps)
    return local.learn(replace(source, steps=tuple(before)))


def drop_source(case: Case, materials: Materials) -> DropSource:
    """Return how a case draws its drops, for whoever needs no channels."""
    return Assembly(case, materials).drops
