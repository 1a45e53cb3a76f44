"""Put the steps that make a drop in their order: powers, codes and clusters."""

from collections.abc import Callable
from dataclasses import replace
from itertools import takewhile

from pilotlab.model.needs import Need
from pilotlab.model.options import Step
from pilotlab.simulation.assignment import local
from pilotlab.simulation.assignment.local import LocalPlan
from pilotlab.simulation.assignment.methods import ASSIGNMENT, ASSIGNMENT_ERROR, Assign
from pilotlab.simulation.choices import Choices
from pilotlab.simulation.detection.pools import (
    ACTIVITY,
    POOL,
    PickUsers,
    PowerWholePool,
    WakeIndependently,
    place_idle_devices,
)
from pilotlab.simulation.drop import Drop, DropSource, Filled, OneByOne
from pilotlab.simulation.power.uplink import UPLINK_POWER, SetPowers

# Of a random codebook with more symbols than this, the idle codes are not drawn.
_LONGEST_DRAWN_WHOLE = 32


def _set_powers(choices: Choices) -> list[Callable[[Drop], Filled]]:
    policy = UPLINK_POWER.chosen(choices.settings)
    if not policy.run:
        return []
    step = SetPowers(Step.of(policy, choices.settings))
    is_single = choices.asks("power", "codebook") and choices.materials.codes.is_redrawn
    return [OneByOne(step) if is_single else step]


def _assign(choices: Choices) -> list[Callable[[Drop], Filled]]:
    method, codes = ASSIGNMENT.chosen(choices.settings), choices.materials.codes
    if not method.run:
        return []
    has_spectra = Need.SPECTRA in method.requires
    if "assignment" in choices.case.own:
        sees_codes = choices.asks("assignment", "codebook")
    else:
        sees_codes = bool(method.knows) and (has_spectra or not codes.keeps_overlaps)
    follows_draws, error_db = codes.is_redrawn and sees_codes, choices.settings[ASSIGNMENT_ERROR]
    step = Assign(method, error_db, follows_draws, choices.materials.plan, choices.fading.spectra)
    is_single = follows_draws or has_spectra or choices.asks("assignment", "rng")
    return [OneByOne(step) if is_single else step]


def _source(choices: Choices, *steps: Callable[[Drop], Filled]) -> DropSource:
    if choices.set_up and choices.network[POOL]:
        steps = PickUsers(choices.users), *steps
    return DropSource(
        choices.network,
        choices.users,
        choices.materials.codes,
        steps,
        choices.materials.gain_map,
        choices.set_up,
    )


def drop_source(choices: Choices) -> DropSource:
    """An assignment sees the powers, unless those are to follow from the codes."""
    has_pool, codes = bool(choices.network[POOL]), choices.materials.codes
    set_powers, assign = _set_powers(choices), _assign(choices)
    steps = [*set_powers, *assign]
    if has_pool:
        steps = [] if choices.set_up else [place_idle_devices]
        steps += map(PowerWholePool, set_powers)
        if choices.network[ACTIVITY] == "independent":
            steps.append(WakeIndependently(choices.case.users))
    elif choices.asks("power", "codes", "codebook"):
        steps.reverse()
    source = _source(choices, *steps, *filter(None, [choices.clusters]))
    sees_idle_codes = assign or has_pool or choices.clusters or choices.asks("power", "codebook")
    is_long = choices.network.pilot_length > _LONGEST_DRAWN_WHOLE
    if is_long and codes.draws_columns and not sees_idle_codes:
        return replace(source, codes=replace(codes, count=choices.known_codes))
    return source


def crowd_source(choices: Choices) -> DropSource:
    """Return the users whose statistics every station may have: with powers, but random codes."""
    return _source(choices, *_set_powers(choices))


def learn_plan(source: DropSource) -> LocalPlan:
    """Learn the plan of `assignment: local`, on users as they are before they get their codes."""
    before = takewhile(lambda step: not isinstance(step, Assign), source.steps)
    return local.learn(replace(source, steps=tuple(before)))
