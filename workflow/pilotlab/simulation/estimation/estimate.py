"""The `Estimate` that schemes and metrics read, and the MMSE estimator's priors."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import cast

import numpy as np

from pilotlab.model.array_types import Complex, Real
from pilotlab.model.costs import Cost, Sizes
from pilotlab.model.knowledge import Knowledge
from pilotlab.model.needs import Need
from pilotlab.model.options import Options, Part, Step, choice
from pilotlab.model.training import COMPONENTS, TRAINING_DROPS, TRAINING_OPTIONS, Model
from pilotlab.simulation.covariances.impaired import independent_prior
from pilotlab.simulation.covariances.mixture import Mixture
from pilotlab.simulation.covariances.residuals import ChannelEstimates
from pilotlab.simulation.estimation.gains import GAINS, floored, true_gains
from pilotlab.simulation.estimation.learned import cost_of_learning, learn
from pilotlab.simulation.estimation.observation import KNOWN_CODES, Observation
from pilotlab.simulation.estimation.trained_prior import cost_of_mixing, mixture_estimates
from pilotlab.simulation.hardware.front_end import HARDWARE
from pilotlab.simulation.service import in_slots

Group = tuple[Complex, Complex, Real]  # some users' estimates, their codes and their gains


def _cost_of_estimates(sizes: Sizes) -> Cost:
    """A row for each known code, and Gram–Schmidt on the pilots beside Y."""
    codes, symbols, columns = sizes.known_codes, sizes.symbols, sizes.columns
    lanes = 8 * (symbols * (2 * codes + 2 * symbols + columns) + codes * columns)
    return Cost(
        codes * (columns + 3) + 3 * symbols * (columns + symbols),
        fixed=lanes,
        block_ns=codes * symbols * (symbols + columns),
    )


@dataclass(frozen=True, eq=False, kw_only=True)
class Estimator(Part[Callable[["Estimate"], ChannelEstimates]]):
    """Its functions read the `observation`, `options` and `gains` of the estimate they fill."""

    of_own_users: Callable[["Estimate"], Complex] | None = None  # if not their rows of the whole
    gains: Callable[[Observation], Real] | None = None  # if not by the option `gains`
    vet: Callable[["Estimate"], None] = lambda estimate: None  # refuses one that gives no beams
    on_grid: Callable[["Estimate"], ChannelEstimates] | None = None  # if not tile by tile
    cost: Callable[[Sizes], Cost] = _cost_of_estimates


@dataclass(frozen=True, eq=False)
class Estimate:
    """What stations make of an observation. Each part is worked out when it is first asked for."""

    observation: Observation
    estimator: Estimator
    options: Options
    prior: Model | None = field(default=None, kw_only=True)  # if one has been trained

    @property
    def gains(self) -> Real:
        """ĝ, floored unless it is the truth; (B, J, N)."""
        seen = self.observation
        fit = self.estimator.gains or CORRELATION.chosen(self.options).gains
        gains = seen.once(fit) if fit else seen.once(_fitted, GAINS.chosen(self.options).run)
        return np.broadcast_to(gains, (*seen.received.shape[:2], gains.shape[-1]))

    @cached_property
    def of_all(self) -> ChannelEstimates:
        return self.estimator.run(self)

    @cached_property
    def own_channels(self) -> Complex:
        """Ĥ of the users of each station's cell; (B, J, K, T)."""
        if self.estimator.of_own_users:
            return self.estimator.of_own_users(self)
        return self.observation.own_rows(self.of_all.channels)

    def of_group(self, estimate_group: Callable[["Estimate"], Group]) -> Group:
        """Return what a scheme's own estimator makes of the training signal."""
        return estimate_group(self)

    @cached_property
    def served_channels(self) -> Complex:
        """Ĥ of the user in each slot; (B, J, S, T)."""
        seen = self.observation
        if self.estimator.of_own_users:
            return in_slots(seen.service, self.own_channels)
        return in_slots(seen.service, self.of_all.channels, seen.own[:, :1])


@dataclass(frozen=True)
class Estimating:
    """The step from an observation to its `Estimate`."""

    step: Step
    prior: Model | None

    def __call__(self, observation: Observation) -> Estimate:
        part = cast(Estimator, self.step.part)
        return Estimate(observation, part, self.step.options, prior=self.prior)


def _fitted(observation: Observation, fit: Callable[[Observation], Real]) -> Real:
    if observation.pooled:
        gains = observation.pooled.once(_fitted, fit)
        return gains.repeat(len(observation.received) // len(gains), axis=0)
    return floored(observation, observation.once(fit))


def as_if_white(estimate: Estimate) -> ChannelEstimates:
    """Return MMSE estimates with ĝ·I in place of each covariance."""
    seen = estimate.observation
    prior = independent_prior(
        estimate.gains[..., None], seen.network.training_noise, seen.front_end
    )
    return prior.estimates(*seen.in_pilots_span)


def _from_true_covariances(estimate: Estimate) -> ChannelEstimates:
    seen = estimate.observation
    return seen.true("covariances").estimates(seen.pilots, seen.received)


def _learned_gains(observation: Observation) -> Real:
    return floored(observation, observation.once(learn).powers.mean(axis=-1))


def _by_trained_prior(estimate: Estimate) -> ChannelEstimates:
    assert estimate.prior is not None
    mixture, are_known = Mixture(**estimate.prior.arrays), estimate.options[GAINS] == "known"
    return mixture_estimates(mixture, estimate.observation, estimate.gains, are_known)


_OF_TRAINED_PRIORS = GAINS, KNOWN_CODES, *TRAINING_OPTIONS
# What the MMSE estimator takes for the users' covariances.
CORRELATION = choice(
    "correlation",
    {
        "unknown": Estimator(
            as_if_white, "unknown correlation", (GAINS, KNOWN_CODES), allows_shortcut=True
        ),
        "known": Estimator(
            _from_true_covariances,
            "known correlation",
            gains=true_gains,
            displaces=(GAINS.name, KNOWN_CODES.name),
            knows=Knowledge.ALL_COVARIANCES,
            requires=(Need.COVARIANCES,),
            allows_shortcut=True,
        ),
        "learned": Estimator(
            lambda estimate: estimate.observation.once(learn).estimates,
            "learned angles",
            (KNOWN_CODES,),
            gains=_learned_gains,
            displaces=(GAINS.name,),
            cost=cost_of_learning,
        ),
        "sample": Estimator(
            _by_trained_prior, "sample covariance", _OF_TRAINED_PRIORS, cost=cost_of_mixing
        ),
        "mixture": Estimator(
            _by_trained_prior,
            "Gaussian mixture",
            (*_OF_TRAINED_PRIORS, COMPONENTS),
            cost=cost_of_mixing,
        ),
    },
    takes="a scheme that works from MMSE estimates, such as multicell_mmse, and no other "
    "`estimator`",
)


def has_trained_prior(settings: Options) -> bool:
    return TRAINING_DROPS in CORRELATION.chosen(settings).options


def mmse(estimate: Estimate) -> ChannelEstimates:
    return CORRELATION.chosen(estimate.options).run(estimate)


MMSE = Estimator(mmse, "MMSE estimates", (CORRELATION, HARDWARE), allows_shortcut=True)
