"""The model: the steps that take a drop from its users' places to its results."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import cache, partial

import numpy as np
from numpy.random import Generator

from pilotlab.model.array_types import Complex, Integer, Real
from pilotlab.model.case import Case
from pilotlab.model.knowledge import Knowledge
from pilotlab.model.options import Options
from pilotlab.model.streams import DROPS_IN_A_SET, DropSet
from pilotlab.simulation.assignment.contamination import overlaps
from pilotlab.simulation.assignment.methods import (
    ASSIGNMENT_ERROR,
    AssignmentInputs,
    Spectra,
    assign,
)
from pilotlab.simulation.channels.angular_spectra import angular_spectra
from pilotlab.simulation.channels.drawing import fade
from pilotlab.simulation.channels.radio import with_faults
from pilotlab.simulation.deployment.interface import LargeScaleFading
from pilotlab.simulation.deployment.pools import POOL, in_pool_order, of_devices
from pilotlab.simulation.detection.detectors import Detection
from pilotlab.simulation.detection.scores import PoolCodes
from pilotlab.simulation.detection.step import detect
from pilotlab.simulation.estimation.correlated import TrueCovariances
from pilotlab.simulation.estimation.estimate import MMSE, Estimate
from pilotlab.simulation.estimation.observation import Observation, observe, receive
from pilotlab.simulation.estimation.timing import retimed
from pilotlab.simulation.measures.links import amplitudes_of
from pilotlab.simulation.measures.outcome import Outcome, Results
from pilotlab.simulation.own.estimator import require_directions
from pilotlab.simulation.own.power import OwnPolicy
from pilotlab.simulation.power.uplink import Controlled, with_powers
from pilotlab.simulation.precoding.schemes import Beams
from pilotlab.simulation.prepared import PreparedCase
from pilotlab.simulation.records import Channels, Drop, by_codebook

ALL_DROPS = range(2**62)
_TRUE_COVARIANCES = Options(correlation="known")


def simulate_drop(steps: "Steps", metrics: Iterable[Callable[[Outcome], Results]]) -> Results:
    """Take a drop through one fading block. Every array has a first axis, for many at once."""
    drop = steps.drop  # deployed, given powers and assigned codes by `draw_drops`
    channels = steps.fade(drop)
    received = steps.train(drop, channels)
    detection = steps.detect(received)  # of who is active, if there is a pool of devices
    observation = steps.observe(detection)  # no truth, but what the design declares it knows
    estimate = steps.estimate(observation) if observation else None
    beams = steps.precode(estimate) if estimate else None
    outcome = Outcome(steps.prepared.case, drop, channels, detection, estimate, beams, steps)
    return {name: values for metric in metrics for name, values in metric(outcome).items()}


def draw_drops(
    prepared: PreparedCase, drop_set: DropSet, wanted: range = ALL_DROPS
) -> Iterator[Drop]:
    """Place the users of each batch of drops, and give them radios, powers, codes and clusters.

    Drops that are not wanted may keep random codes, where a search for theirs would be slow.
    """
    case, error_db = prepared.case, prepared.case.options[ASSIGNMENT_ERROR]
    rng, errors, powers = map(drop_set.stream, ("codes", "reported gains", "uplink powers"))
    idle = drop_set.stream("idle devices")
    inputs = AssignmentInputs(
        prepared.codebook, case.users, lambda: prepared.overlaps, prepared.plan, rng, case.network
    )
    # Such steps take random numbers as the codebook decides, and so change the drops after them.
    follows_codebook = prepared.assigns_by_each_draw or prepared.powers_follow_codes
    placed = map(with_faults(case.network, drop_set), prepared.user_source.draw(drop_set))
    for batch, links in zip(drop_set.batches, placed, strict=True):
        gains, first = links.gains, drop_set.number * DROPS_IN_A_SET + batch.start
        is_needed = follows_codebook or first + len(gains) > wanted.start
        codebooks = prepared.codebooks(drop_set, batch) if is_needed else prepared.codebook[None]
        if error_db:
            gains = gains * 10 ** (error_db / 10 * errors.standard_normal(gains.shape))
        if prepared.assigns_by_each_draw:
            orders = []
            for drop, book in enumerate(codebooks):
                its_inputs = replace(inputs, codebook=book, overlaps=cache(partial(overlaps, book)))
                spectra = _spectra(case, links.repeated(drop, 1), first + drop, wanted)
                orders.append(assign(prepared.assigner, its_inputs, gains[drop, None], spectra))
            order = np.concatenate(orders)
        else:
            order = assign(prepared.assigner, inputs, gains, _spectra(case, links, first, wanted))
        if case.network[POOL]:
            links = _with_pool(prepared, links, order, codebooks, idle, powers)
        elif prepared.own_policy and prepared.powers_follow_codes:
            chosen = _own_powers(prepared.own_policy, links.gains, order, codebooks, powers)
            links = with_powers(links, *chosen)
        yield Drop(prepared.with_clusters(links, order, codebooks), codebooks, order, case.users)


def _spectra(case: Case, links: LargeScaleFading, first: int, wanted: range) -> Spectra:
    for drop in range(len(links.gains)):
        if first + drop in wanted:
            yield drop, angular_spectra(case.network, links.repeated(drop, 1))


def _own_powers(
    policy: OwnPolicy, gains: Real, order: Integer, codebooks: Complex, rng: Generator
) -> list[Real]:
    books = by_codebook(codebooks if "codebook" in policy.function.asks else codebooks[:1])
    found = [replace(policy, codebook=book)(gains[at], rng, order[at]) for at, book in books]
    return [np.concatenate(parts) for parts in zip(*found, strict=True)]


def _with_pool(
    prepared: PreparedCase,
    links: LargeScaleFading,
    order: Integer,
    codebooks: Complex,
    rng: Generator,
    own: Generator,
) -> LargeScaleFading:
    """Place the idle devices too. Powers are set for the whole pool, before any of it wakes."""
    pool, users = order.shape[-1], prepared.case.users
    others = links.gains[..., :0]
    if pool > users:
        others = prepared.deployment.idle_gains(rng, links, pool - users)
    gains = in_pool_order(links.gains, others, order)
    links = replace(links, device_gains=gains, tie_breaks=rng.random(order.shape))
    if prepared.own_policy:
        owned = np.broadcast_to(np.arange(pool), order.shape)
        powers = _own_powers(prepared.own_policy, gains, owned, codebooks, own)
    elif isinstance(prepared.heard_users, Controlled):
        powers = [*prepared.heard_users.rule(gains, own)]
    else:
        return links
    links = with_powers(links, *(of_devices(part, order[..., :users]) for part in powers))
    return replace(links, device_gains=gains * powers[0][:, None], device_powers=powers[0])


class Steps:
    """Each step in the plain way, on all antennas. `execution` has faster ways to the same end."""

    correlated: TrueCovariances | None = None  # the true covariances, where they are drawn from

    def __init__(self, prepared: PreparedCase, drop: Drop, rng: np.random.Generator) -> None:
        self.prepared, self.drop, self._rng = prepared, drop, rng

    def fade(self, drop: Drop) -> Channels:
        return fade(self._rng, self.prepared.case.network, drop.links, drop.pilots)

    def train(self, drop: Drop, channels: Channels) -> Complex:
        self._channels, noise = channels, self.prepared.case.network.training_noise
        self._received = receive(self._rng, drop.pilots, channels, noise)
        return self._received

    def detect(self, received: Complex) -> Detection | None:
        prepared, case = self.prepared, self.prepared.case
        if not case.network[POOL]:
            return None
        if prepared.redraw:
            codes = [(at, PoolCodes.of(book)) for at, book in by_codebook(self.drop.codebooks)]
        else:
            codes = [(slice(None), prepared.pool_codes)]
        design = prepared.detector, case.options, case.network
        return detect(*design, codes, received, self.drop, self._channels.first)

    def observe(self, detection: Detection | None = None) -> Observation | None:
        """Give each station the codes that it takes to be in use, if any metric needs estimates."""
        if not self.prepared.estimates_channels:
            return None
        return self._observe(self.prepared.known_codes, self.prepared.knows, detection)

    def _observe(
        self, codes: int, knows: Knowledge, detection: Detection | None = None
    ) -> Observation:
        network, statistics = self.prepared.case.network, self.prepared.log_gain_statistics
        drop = detection.believed() if detection else self.drop
        if detection:
            drop = replace(
                drop, links=self.prepared.with_clusters(drop.links, drop.order, drop.codebooks)
            )
        truth = drop, self._channels, self.correlated
        return observe(network, self._received, codes, statistics, knows, *truth)

    def estimate(self, observation: Observation) -> Estimate:
        options = self.prepared.case.options
        return Estimate(self._retime(observation), self.prepared.estimator, options)

    def _retime(self, observation: Observation) -> Observation:
        return retimed(observation, self.prepared.case.options)

    def precode(self, estimate: Estimate) -> Beams | None:
        if not self.prepared.forms_beams:
            return None
        scheme, case = self.prepared.scheme, self.prepared.case
        if case.network.is_cell_free and scheme.cell_free:
            return Beams(scheme.cell_free(estimate, case.options))
        if own := self.prepared.functions.get("estimator"):
            require_directions(own, estimate)
        return scheme.run(estimate, case.options).of_unit_norm()

    def transmit(self, beams: Beams, channels: Complex) -> Complex:
        """Return each beam's amplitude at each user; (D, J, K, N)."""
        return amplitudes_of(channels, beams.vectors)

    def best_estimate(self) -> Estimate:
        """Return the MMSE estimate from the true covariances, which a bound may need."""
        return Estimate(
            self._observe(self.drop.users, Knowledge.ALL_COVARIANCES), MMSE, _TRUE_COVARIANCES
        )
