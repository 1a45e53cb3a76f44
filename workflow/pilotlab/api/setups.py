"""What a case only names: its codebook and its plan."""

from collections.abc import Callable, Hashable, Iterable
from dataclasses import replace
from functools import partial
from typing import Any

from pilotlab.api.working import remembered
from pilotlab.codebooks.families import build
from pilotlab.deployment.gain_map import GainMap
from pilotlab.deployment.layouts import placing
from pilotlab.engine.own_code import parameters_of
from pilotlab.engine.setup import Setup, follows_plan
from pilotlab.model.arrays import Complex
from pilotlab.model.case import CodebookSpec, OwnCode
from pilotlab.model.options import Part
from pilotlab.planning.local import learn
from pilotlab.storage.own_functions import OwnFunction


def name_of(function: Callable[..., Any]) -> str:
    return getattr(function, "__name__", "function")


def described(part: Part[Any], function: Callable[..., Any]) -> OwnFunction:
    """A function in memory has no file, and so no digest."""
    return OwnFunction(
        part.title, OwnCode(part.title), part.options, tuple(parameters_of(function)[0])
    )


def codebooks_for(
    specs: Iterable[CodebookSpec], gain_map: GainMap | None, cores: int = 1
) -> dict[CodebookSpec, Complex]:
    return remembered(
        {s: partial(build, s, gain_map if s.arrangement else None) for s in specs}, cores
    )


def _plan_key(setup: Setup) -> Hashable:
    return setup.overlaps.tobytes(), placing(setup.case.network), setup.case.users


def with_plans(setups: list[Setup], cores: int = 1) -> list[Setup]:
    plans = remembered(
        {
            _plan_key(s): partial(learn, s.deployment, s.overlaps, s.case.users)
            for s in setups
            if follows_plan(s.case)
        },
        cores,
    )
    return [replace(s, plan=plans[_plan_key(s)]) if follows_plan(s.case) else s for s in setups]
