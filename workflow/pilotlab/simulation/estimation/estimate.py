"""The `Estimate` that schemes and metrics read, and the MMSE estimator's three kinds of prior."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Any, TypeVar

from pilotlab.model.array_types import Complex, Real
from pilotlab.model.knowledge import Knowledge
from pilotlab.model.options import Options, Part, choice
from pilotlab.simulation.estimation.channel_estimates import (
    Estimates,
    white_estimates,
    white_posterior,
)
from pilotlab.simulation.estimation.gains import GAINS, floored
from pilotlab.simulation.estimation.learned import Learned, learn
from pilotlab.simulation.estimation.observation import KNOWN_CODES, Observation

Found = TypeVar("Found")


@dataclass(frozen=True)
class Estimator(Part[Callable[["Estimate"], Estimates]]):
    """Its functions read the `observation`, `options` and `gains` of the estimate they fill."""

    of_own_users: Callable[["Estimate"], Complex] | None = None  # if not their rows of the whole
    gains: Callable[["Estimate"], Real] | None = None  # if not by the option `gains`
    needs_covariances: bool = False  # the true ones, so correlated drops are simulated singly


@dataclass(frozen=True)
class Estimate:
    """What stations make of an observation. Each part is worked out when it is first asked for."""

    observation: Observation
    estimator: Estimator
    options: Options
    found: dict[Hashable, Any] = field(default_factory=dict)  # curves may share one observation's

    def once(self, work: Callable[["Estimate"], Found], *key: Hashable) -> Found:
        """Return work(self), which only the observation and the key may decide."""
        if (work, key) not in self.found:
            self.found[work, key] = work(self)
        result: Found = self.found[work, key]
        return result

    @property
    def gains(self) -> Real:
        """ĝ, floored unless it is the truth; (D, J, N)."""
        source = self.estimator.gains or CORRELATION.chosen(self.options).gains or _fitted_gains
        return self.once(source, self.options[GAINS])

    @property
    def of_all(self) -> Estimates:
        return self.once(self.estimator.run, self.options[GAINS], self.options[CORRELATION])

    @property
    def own_channels(self) -> Complex:
        """Ĥ of each station's own users; (D, J, K, T)."""
        if self.estimator.of_own_users:
            return self.estimator.of_own_users(self)
        return self.observation.own_rows(self.of_all.channels)


def _fitted_gains(estimate: Estimate) -> Real:
    observation, options = estimate.observation, estimate.options
    return floored(observation, GAINS.chosen(options).run(observation, options))


def true_gains(estimate: Estimate) -> Real:
    gains: Real = estimate.observation.true("gains")
    return gains


def as_if_white(estimate: Estimate) -> Estimates:
    """MMSE estimates with ĝ·I in place of each covariance."""
    seen, noise = estimate.observation, estimate.observation.network.training_noise
    return white_estimates(*seen.in_pilots_span, estimate.gains, noise, seen.is_own)


def _from_true_covariances(estimate: Estimate) -> Estimates:
    station = estimate.observation.true("covariances")
    return station.estimate(estimate.observation.received) if station else as_if_white(estimate)


def _learn(estimate: Estimate) -> Learned:
    seen = estimate.observation

    def without_angles() -> tuple[Complex, Real]:
        fit = "map" if seen.log_gain_statistics else "ml"
        gains = Estimate(seen, MMSE, Options(gains=fit), estimate.found).gains
        return white_posterior(*seen.in_pilots_span, gains, seen.network.training_noise)

    return learn(seen, without_angles)


def learned(estimate: Estimate) -> Learned:
    return estimate.once(_learn)


def _learned_gains(estimate: Estimate) -> Real:
    return floored(estimate.observation, learned(estimate).powers.mean(axis=-1))


# What the MMSE estimator takes for the users' covariances.
CORRELATION = choice(
    "correlation",
    {
        "unknown": Estimator(
            as_if_white, "unknown correlation", knows=Knowledge.NOTHING, allows_shortcut=True
        ),
        "known": Estimator(
            _from_true_covariances,
            "known correlation",
            gains=true_gains,
            needs_covariances=True,
            displaces=(GAINS.name, KNOWN_CODES.name),
            knows=Knowledge.ALL_COVARIANCES,
            allows_shortcut=True,
        ),
        "learned": Estimator(
            learned,
            "learned angles",
            (KNOWN_CODES,),
            gains=_learned_gains,
            displaces=(GAINS.name,),
            knows=Knowledge.NOTHING,
        ),
    },
)


def learns_angles(options: Options) -> bool:
    return options[CORRELATION] == "learned"


def mmse(estimate: Estimate) -> Estimates:
    return CORRELATION.chosen(estimate.options).run(estimate)


MMSE = Estimator(
    mmse,
    "MMSE estimates",
    (GAINS, KNOWN_CODES, CORRELATION),
    knows=Knowledge.NOTHING,
    allows_shortcut=True,
)
