"""The uplink's policies. A user sends pilots and data at a power p, so stations hear a gain p·g."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from pilotlab.model.array_types import Real
from pilotlab.model.case import Case
from pilotlab.model.knowledge import Knowledge
from pilotlab.model.needs import Need
from pilotlab.model.options import Option, Options, Part, Step, choice, in_play
from pilotlab.model.values import number, optional
from pilotlab.numerics.streams import Streams
from pilotlab.simulation.deployment.interface import Deployment, own_gains_in
from pilotlab.simulation.drop import CROWD_SEED, Drop, Filled
from pilotlab.simulation.power.beam_statistics import fitted
from pilotlab.simulation.power.max_min import max_min
from pilotlab.simulation.power.max_product import max_product
from pilotlab.simulation.power.sum_rate import sum_rate

_FRACTIONAL = "uplink_power = fractional"
POWER_GAP = Option(
    "power_gap_db", 10.0, number(0, 300), title="gap", unit=" dB", takes="uplink_power = gap"
)
COMPENSATION = Option("compensation", 0.5, number(0, 1), takes=_FRACTIONAL)
FULL_POWER_GAIN: Option[float | None] = Option(
    "full_power_gain_db",
    None,
    optional(number(-300, 300)),
    title="full power below a gain",
    unit=" dB",
    takes=_FRACTIONAL,
)
_SAMPLED_GAINS = 400_000


def gap(drop: Drop, options: Options) -> list[Real]:
    """The textbook's rule: no user arrives more than the gap above the weakest of its cell."""
    gains = drop.own_gains
    return [
        np.minimum(10 ** (options[POWER_GAP] / 10) * gains.min(axis=-1, keepdims=True) / gains, 1)
    ]


@lru_cache(maxsize=4)
def _edge_gain(deployment: Deployment) -> float:
    """Return the 5th percentile of the users' gains to their masters."""
    network = deployment.network
    # A set-up function places all its users, however few are asked for.
    links = deployment.draw(Streams(CROWD_SEED, 1, np.arange(1)), 1).gains
    drops = np.arange(max(_SAMPLED_GAINS // links.size, 1000 // links.shape[-1], 1))
    gains = deployment.draw(Streams(CROWD_SEED, 1, drops), 1).gains
    return float(np.percentile(own_gains_in(gains, network.user_cells), 5))


def fractional(drop: Drop, options: Options) -> list[Real]:
    """As in LTE and NR: a user gives up a share of the decibels that it has above a gain."""
    level_db = options[FULL_POWER_GAIN]
    level = _edge_gain(drop.deployment) if level_db is None else 10 ** (level_db / 10)
    return [np.minimum(level / drop.own_gains, 1) ** options[COMPENSATION]]


def _only_on_the_uplink(case: Case) -> str | None:
    if case.options.stored.get("link") == "uplink":
        return None
    return (
        f"uplink_power = {case.options[UPLINK_POWER]} sets the data's powers, so it needs a rate "
        "with link: uplink."
    )


# Of the policies whose pilots have full power, and whose data's powers are fitted to the beams.
OF_THE_DATA: dict[str, Any] = {
    "requires": (Need.MOMENTS,),
    "rules_out": {Need.ONE_POWER: "A fitted uplink_power gives two. Use the bound hardening."},
    "conflict": _only_on_the_uplink,
}


# A policy returns the pilots' powers (D, cell, K), and after them the data's if those differ.
UPLINK_POLICIES: dict[str, Part[Callable[[Drop, Options], list[Real]] | None]] = {
    "equal": Part(None, "equal uplink powers"),
    "gap": Part(gap, "gap power control", (POWER_GAP,), knows=Knowledge.OWN_USERS),
    "fractional": Part(
        fractional,
        "fractional power control",
        (COMPENSATION, FULL_POWER_GAIN),
        knows=Knowledge.OWN_USERS,
    ),
    "max_min": fitted("max-min uplink power", max_min, **OF_THE_DATA),
    "max_product": fitted("max-product uplink power", max_product, **OF_THE_DATA),
    "sum_rate": fitted("sum-rate uplink power", sum_rate, **OF_THE_DATA),
}
UPLINK_POWER = choice("uplink_power", UPLINK_POLICIES)


def uplink_settings(options: Options) -> Options:
    """Return those of the options that decide the pilots' powers."""
    return options.only(in_play([UPLINK_POWER], options))


@dataclass(frozen=True)
class SetPowers:
    """The step of a `DropSource` that gives the users their powers."""

    policy: Step

    def __call__(self, drop: Drop) -> Filled:
        powers = (each.reshape(len(drop), -1) for each in self.policy(drop))
        return dict(zip(("pilot_powers", "data_powers"), powers, strict=False))
