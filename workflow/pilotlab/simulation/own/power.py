"""A user's own powers, on either link: a plain NumPy function of one drop."""

from dataclasses import replace
from typing import Any

import numpy as np

from pilotlab.model.array_types import Real
from pilotlab.model.knowledge import Knowledge
from pilotlab.model.needs import Need
from pilotlab.model.options import Part
from pilotlab.simulation.drop import Drop
from pilotlab.simulation.own.function import Kind, OwnFunction
from pilotlab.simulation.power.beam_statistics import BeamStatistics, Fitted, Solution
from pilotlab.simulation.power.downlink import DOWNLINK_POWER, FITTING_TAKES
from pilotlab.simulation.power.uplink import OF_THE_DATA, UPLINK_POWER

OF_THE_SINRS = {"signal", "interference"}


def _returned(
    function: OwnFunction, drop: Drop, most: int, statistics: BeamStatistics | None = None
) -> list[Real]:
    """Return up to so many sets of powers, each (D, cell, K).

    Where codes are not yet assigned, it is given the random ones that every drop starts with.
    """
    arguments = function.arguments(
        gains=drop.gains.reshape(len(drop), -1, drop.cells, drop.users),
        codes=drop.order[..., : drop.users],
        codebook=lambda: drop.codebooks[0],
        noise=drop.deployment.network.uplink_noise,
        rng=drop.streams.of(function.kind.name).generators,
    )
    if statistics:
        arguments |= function.arguments(
            signal=statistics.signal[None], interference=statistics.interference[None]
        )
    shapes = (drop.cells, drop.users), (drop.cells * drop.users,)
    forms = ((shape,) * count for shape in shapes for count in range(1, most + 1))
    powers = function((len(drop),), arguments, *forms)
    if any(np.iscomplexobj(part) or (part < 0).any() for part in powers):
        raise function.fault(
            "returned a power that is negative or complex. Powers are linear, and 1 is that of "
            "the network's SNR."
        )
    return [part.astype(float).reshape(len(drop), drop.cells, -1) for part in powers]


def _of_beams(function: OwnFunction, drop: Drop, statistics: BeamStatistics | None = None) -> Real:
    (powers,) = _returned(function, drop, 1, statistics)
    if (spent := powers.sum(axis=-1).max()) > drop.users * (1 + 1e-6):
        raise function.fault(
            f"returned powers that sum to {spent:.4g} in a cell. Its budget is K = {drop.users}."
        )
    return powers


def _uplink_policy(function: OwnFunction) -> Part[Any]:
    if not function.asks & OF_THE_SINRS:
        knows = function.knows_if("gains", Knowledge.ALL_GAINS)
        return Part(lambda drop, options: _returned(function, drop, 2), function.name, knows=knows)
    return Fitted(
        None,
        function.name,
        solve=lambda terms, drop: Solution(_returned(function, drop, 1, terms)[0].ravel()),
        knows=Knowledge.ALL_STATISTICS,
        **OF_THE_DATA,
    )


def _downlink_policy(function: OwnFunction) -> Part[Any]:
    if not function.asks & OF_THE_SINRS:
        return Part(
            lambda drop, options: _of_beams(function, drop),
            function.name,
            knows=function.knows_if("gains", Knowledge.ALL_GAINS),
            requires=(Need.CELLS, Need.KNOWN_USERS),
        )
    return Fitted(
        None,
        function.name,
        solve=lambda terms, drop: Solution(_of_beams(function, drop, terms).ravel()),
        knows=Knowledge.ALL_STATISTICS,
        requires=FITTING_TAKES,
    )


POWER_KIND = Kind(
    "power",
    UPLINK_POWER,
    each=("gains", "codes", "signal", "interference", "rng"),
    shared=("codebook", "noise"),
    unit="drop",
    returns="powers by cell and user, or those of the pilots and those of the data",
    part=_uplink_policy,
    truths=("channels", "true_gains"),
)
DOWNLINK_POWER_KIND = replace(
    POWER_KIND,
    name="downlink power",
    option=DOWNLINK_POWER,
    shared=(),
    returns="powers by cell and user",
    part=_downlink_policy,
)
