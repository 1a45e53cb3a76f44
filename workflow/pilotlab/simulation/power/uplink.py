"""The uplink's policies. A user sends pilots and data at a power p, so stations see a gain p·g."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from pilotlab.model.array_types import Real
from pilotlab.model.knowledge import Knowledge
from pilotlab.model.options import Option, Options, Part, choice, in_play, to_store
from pilotlab.model.streams import DropSet, stream
from pilotlab.model.values import number, optional
from pilotlab.simulation.deployment.crowd import CROWD_SEED, crowd_gains
from pilotlab.simulation.deployment.interface import (
    Deployment,
    LargeScaleFading,
    UserSource,
    own_gains_in,
)

POWER_GAP = Option(
    "power_gap_db", 10.0, number(0, 300), title="gap", unit=" dB", knows=Knowledge.NOTHING
)
COMPENSATION = Option("compensation", 0.5, number(0, 1), knows=Knowledge.NOTHING)
FULL_POWER_GAIN: Option[float | None] = Option(
    "full_power_gain_db",
    None,
    optional(number(-300, 300)),
    title="full power below a gain",
    unit=" dB",
    knows=Knowledge.NOTHING,
)

_CROWD = 2000  # users a cell, for the prior
_MOST_CROWD_GAINS = 4_000_000


def equal(own_gains: Real, options: Options) -> Real:
    return np.ones_like(own_gains)


def gap(own_gains: Real, options: Options) -> Real:
    """The textbook's rule: no user arrives more than the gap above the weakest of its cell."""
    ceiling = 10 ** (options[POWER_GAP] / 10) * own_gains.min(axis=-1, keepdims=True)
    return np.asarray(np.minimum(ceiling / own_gains, 1))


def fractional(own_gains: Real, options: Options) -> Real:
    """As in LTE and NR: a user gives up this share of the decibels that it has above a gain."""
    full_power_db = options[FULL_POWER_GAIN]
    assert full_power_db is not None
    return np.asarray(
        np.minimum(10 ** (full_power_db / 10) / own_gains, 1) ** options[COMPENSATION]
    )


# From the users' gains to their own stations (D, J, K), to their powers.
UPLINK_POLICIES: dict[str, Part[Callable[[Real, Options], Real]]] = {
    "equal": Part(equal, "equal uplink powers", knows=Knowledge.NOTHING),
    "gap": Part(gap, "gap power control", (POWER_GAP,), knows=Knowledge.OWN_USERS),
    "fractional": Part(
        fractional,
        "fractional power control",
        (COMPENSATION, FULL_POWER_GAIN),
        knows=Knowledge.OWN_USERS,
    ),
    # Its pilots have full power. The data's powers are fitted once the beams are known.
    "max_min": Part(equal, "max-min uplink power", knows=Knowledge.ALL_STATISTICS),
}
UPLINK_POWER = choice("uplink_power", UPLINK_POLICIES)


def fits_data_powers(options: Options) -> bool:
    return options[UPLINK_POWER] == "max_min"


def uplink_settings(options: Options) -> Options:
    """Those of the options that decide the uplink powers. There are none if these are equal."""
    return Options(**to_store(in_play([UPLINK_POWER], options), options))


def with_powers(links: LargeScaleFading, pilot: Real, data: Real | None = None) -> LargeScaleFading:
    """Return the links as stations hear the pilots. Both powers are (D, N)."""
    gains = links.gains * pilot[:, None]
    return replace(links, gains=gains, uplink_powers=pilot, data_powers=data)


@dataclass(frozen=True)
class Controlled:
    """A `UserSource`: a deployment's users, as stations hear them under a policy."""

    deployment: Deployment
    users: int
    # From gains (D, station, N) to the pilots' powers (D, N), and the data's if those differ.
    rule: Callable[[Real, np.random.Generator], Sequence[Real]]

    def draw(self, drop_set: DropSet) -> Iterator[LargeScaleFading]:
        rng = drop_set.stream("uplink powers")
        for links in self.deployment.draw(drop_set):
            yield with_powers(links, *self.rule(links.gains, rng))

    def log_gain_statistics(self) -> tuple[Real, Real]:
        return self._statistics

    @cached_property
    def _statistics(self) -> tuple[Real, Real]:
        """The deployment's own, changed by as much as the powers change those of a sample.

        So a policy that leaves all powers at 1 leaves the statistics exactly as they are.
        """
        mean, variance = self.deployment.log_gain_statistics()
        cells = len(mean)
        drops = -(-min(_CROWD, _MOST_CROWD_GAINS // cells**2) // self.users)
        gains = crowd_gains(self.deployment, self.users, drops)
        powers = self.rule(gains, stream(CROWD_SEED, "uplink powers"))[0]
        (mean_before, before), (mean_after, after) = (
            self._moments(sample) for sample in (gains, gains * powers[:, None])
        )
        # Scale a variance that falls, so that it stays positive, and shift one that rises.
        scaled = variance * np.divide(after, before, out=np.ones_like(after), where=after < before)
        return mean + (mean_after - mean_before), scaled + (after - before).clip(min=0)

    def _moments(self, gains: Real) -> tuple[Real, Real]:
        levels = np.log(gains.clip(min=self.deployment.faintest_gain))
        by_cell = levels.reshape(*gains.shape[:2], -1, self.users)
        return by_cell.mean(axis=(0, 3)), by_cell.var(axis=(0, 3))


@lru_cache(maxsize=8)
def under_control(deployment: Deployment, users: int, settings: Options) -> UserSource:
    """The users as stations hear them, under these `uplink_settings`."""
    if not settings.stored:
        return deployment
    if settings[UPLINK_POWER] == "fractional" and settings[FULL_POWER_GAIN] is None:
        edge_db = float(10 * np.log10(np.percentile(deployment.serving_gains, 5)))
        settings = settings.but(**{FULL_POWER_GAIN.name: edge_db})
    policy = UPLINK_POWER.chosen(settings).run

    def rule(gains: Real, rng: np.random.Generator) -> list[Real]:
        own = gains.max(axis=1)[:, None] if deployment.network.is_cell_free else own_gains_in(gains)
        return [policy(own, settings).reshape(len(gains), -1)]

    return Controlled(deployment, users, rule)
