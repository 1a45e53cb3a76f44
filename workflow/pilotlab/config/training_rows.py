"""From a curve's case to the cases that its parts are trained on.

A training's case keeps only what decides its examples. So curves share a model if they have equal
trainings, and an edit to anything else reruns none.
"""

from collections.abc import Container, Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from pilotlab.codebooks.families import specify
from pilotlab.codebooks.request import Request
from pilotlab.config.case_building import NamedCodebook, Own, checked_parts, options_read
from pilotlab.config.rows import Row
from pilotlab.model.case import NO_SCHEME, Case
from pilotlab.model.errors import PilotlabError
from pilotlab.model.grid import SUBCARRIERS
from pilotlab.model.network import SHARED_OPTIONS, Network
from pilotlab.model.options import Option, Options, declared
from pilotlab.model.training import COMPONENTS, PRIOR, TRAINED_ON, TRAINING_DROPS, training_seed
from pilotlab.simulation.assignment.methods import ASSIGNMENT, ASSIGNMENT_ERROR
from pilotlab.simulation.catalogue import CURVE_OPTIONS, NETWORK_OPTIONS
from pilotlab.simulation.channels.arrays import ROWS
from pilotlab.simulation.channels.radio import AMPLITUDE_ERROR, PHASE_ERROR, RADIO_OPTIONS
from pilotlab.simulation.deployment.gain_map import GainMap
from pilotlab.simulation.deployment.mapped import GAIN_MAP, IS_FOR_TRAINING, TRAINING_SHARE
from pilotlab.simulation.detection.pools import POOL, codes_needed
from pilotlab.simulation.estimation.estimate import CORRELATION, has_trained_prior
from pilotlab.simulation.estimation.gains import GAINS
from pilotlab.simulation.estimation.observation import KNOWN_CODES
from pilotlab.simulation.estimation.on_grid import CAUSAL
from pilotlab.simulation.estimation.timing import TIMING
from pilotlab.simulation.hardware.front_end import HARDWARE_OPTIONS
from pilotlab.simulation.own.estimator import OF_A_GRID
from pilotlab.simulation.own.power import OF_THE_SINRS
from pilotlab.simulation.power.beam_statistics import Fitted
from pilotlab.simulation.power.uplink import UPLINK_POWER
from pilotlab.simulation.scenarios.geometry import SCENARIO
from pilotlab.simulation.scenarios.outline import scenario_digest
from pilotlab.simulation.training.sizes import refuse_an_impossible_set, usual_drops

# The keys of a network that decide no channel at one place, and so no built-in prior.
_BESIDE_THE_CHANNELS = (
    declared([*SHARED_OPTIONS, SUBCARRIERS, *RADIO_OPTIONS, *HARDWARE_OPTIONS, POOL]).keys()
    - {"cells", "antennas", "service", PHASE_ERROR.name, AMPLITUDE_ERROR.name}
) | {"map_delays"}
_OF_RATES_ALONE = (
    *("downlink_noise", "downlink_noise_grows", "downlink_power_dbm"),
    *("coherence_block", "time_share", "bandwidth_hz"),
)


class Ground(NamedTuple):
    """A network, with all that its settings name."""

    network: Network
    gain_map: GainMap | None
    map_file: Path | None
    functions: Own


def for_training(ground: Ground, test: Network, seed: int) -> Ground:
    """Draw a scenario anew, and keep to the points of a map that no test has."""
    network, gain_map = ground.network, ground.gain_map
    if not gain_map:
        return ground
    if network[SCENARIO]:
        digest = scenario_digest(network, training_seed(seed))
        return ground._replace(
            network=network.but(gain_map=digest), gain_map=replace(gain_map, digest=digest)
        )
    if (
        network[GAIN_MAP] == test[GAIN_MAP]
        and not 0 < network[TRAINING_SHARE] <= test[TRAINING_SHARE]
    ):
        raise PilotlabError(
            "This would train on the very points of the gain map that it is tested on. Set some "
            "aside with network.training_share, as in 0.5, or train elsewhere with `trained_on`."
        )
    return ground._replace(
        network=network.but(**{IS_FOR_TRAINING.name: bool(network[TRAINING_SHARE])})
    )


def _require_same(keys: Iterable[str], ground: Ground, test: Network, reason: str) -> None:
    for key in keys:
        there, here = (network[NETWORK_OPTIONS[key]] for network in (ground.network, test))
        if there != here:
            raise PilotlabError(
                f"trained_on gives {key} = {there}, and the curve has {here}. They must be the "
                f"same, since {reason}."
            )


def _without(network: Network, keys: Container[str]) -> Network:
    return Network(**{key: value for key, value in network.stored.items() if key not in keys})


def _row(
    kind: str, case: Case, codebook: NamedCodebook, own: Own, ground: Ground, drops: int | None
) -> Row:
    case = replace(
        case,
        functions=tuple((key, own[key].code) for key in sorted(own)),
        sampler="antennas",
        trainings=(),
    )
    parts = checked_parts(case, codebook, ground.gain_map, own)
    options = case.options.but(training_drops=drops or usual_drops(kind, parts))
    parts = replace(parts, case=replace(case, options=options))
    refuse_an_impossible_set(kind, parts)
    return Row(parts, "", {}, [], dict(own), codebook, ground.map_file)


def _of_the_prior(row: Row, ground: Ground, drops: int | None) -> Row:
    """One user in each cell, whatever K is. Only the user's functions may go by their number."""
    test = row.case
    _require_same(("antennas", ROWS.name), ground, test.network, "the prior is one of that array")
    counts = any(kind == "layout" or "user" in f.asks for kind, f in ground.functions.items())
    users = codes_needed(ground.network, test.users) if counts else 1
    network = _without(ground.network, _BESIDE_THE_CHANNELS).but(pilot_length=users)
    components = test.options[COMPONENTS] if test.options[CORRELATION] == "mixture" else 1
    book = specify("dft", Request(network.user_cells, users, users))
    options = Options(estimator="ls", components=components)
    case = Case(
        NO_SCHEME,
        book,
        options,
        users,
        training_seed(test.seed),
        network,
        "antennas",
        metrics=("nmse",),
    )
    return _row(PRIOR, case, "dft", ground.functions, ground, drops)


def _earlier_options(kind: str, row: Row) -> list[Option[Any]]:
    """Return the options of the steps that come before the part's."""
    own_power = row.functions.get("power")
    power = own_power.unloaded.part if own_power else UPLINK_POWER.chosen(row.case.options)
    powers = [] if isinstance(power, Fitted) else [UPLINK_POWER]  # its pilots have full power
    follows_codes = powers and own_power and own_power.asks & {"codes", "codebook"}
    by_kind: dict[str, list[Option[Any]]] = {
        "power": [ASSIGNMENT] if follows_codes or not powers else [],
        "assignment": [ASSIGNMENT_ERROR, *([] if follows_codes else powers)],
        "detector": [*powers],
        "estimator": [ASSIGNMENT, *powers, TIMING, KNOWN_CODES, GAINS],
        "downlink power": [ASSIGNMENT, *powers],
    }
    return by_kind[kind]


def _of_own_part(kind: str, row: Row, ground: Ground, drops: int | None) -> Row:
    """The fit stands in the place of its part."""
    test, part, fit = row.case, row.functions[kind], row.functions[kind].fit
    assert fit is not None
    sizes = "cells", "pilot_length", "service", POOL.name
    _require_same(sizes, ground, test.network, "the part is trained on the curve's own codes")
    # The fit of an estimator that takes the whole grid has its truth over the whole grid.
    asks = fit.asks | ({"pilot_grid"} if part.asks & OF_A_GRID else set())
    stand_in = replace(fit, kind=part.kind, name=fit.function, asks=asks)
    given = {k: v for k, v in test.options.stored.items() if k != TRAINED_ON.name}
    scheme, metrics, network = test.scheme, ("rate",), ground.network
    kept = CURVE_OPTIONS.keys() | {"scheme"}
    if not asks & OF_THE_SINRS:  # which need the curve's beams
        kept = declared(_earlier_options(kind, row)).keys() | {TRAINING_DROPS.name}
        given = {key: value for key, value in given.items() if key in kept}
        given |= {"estimator": "ls", "detector": "perfect"}
        if "gains" not in part.asks:
            given["gains"] = "known"
        elif "gains" in asks:
            given[CAUSAL.name] = test.options[CAUSAL]
        scheme = "mr"  # since only a rate has downlink powers
        if kind != "downlink power":
            scheme, network = NO_SCHEME, _without(network, _OF_RATES_ALONE)
            metrics = ("detection",) if kind != "estimator" and network[POOL] else ("nmse",)
    own = {key: f for key, f in row.functions.items() if f.kind.option.name in kept}
    own |= {**ground.functions, kind: stand_in}
    options = options_read(scheme, Options(**given), network, metrics, own)
    realisations = test.realisations if asks & OF_THE_SINRS else 1
    case = replace(
        test,
        scheme=scheme,
        options=options,
        seed=training_seed(test.seed),
        network=network,
        metrics=metrics,
        realisations=realisations,
    )
    found = _row(kind, case, row.codebook, own, ground, drops)
    return replace(found, functions=own | {kind: fit})


def with_trainings(row: Row, curve: Row, ground: Ground, drops: int | None) -> Row:
    """Add those of the parts that a row runs, which is a curve's or that of one of its trainings.

    Powers whose fit asks for SINRs need an estimator first, which is trained at full power.
    """
    trainings = {}
    for kind in (kind for kind, function in row.functions.items() if function.fit):
        its = _of_own_part(kind, curve, ground, drops)
        comes_last = kind == "power" and its.case.scheme != NO_SCHEME
        trainings[kind] = with_trainings(its, its if comes_last else curve, ground, drops)
    if has_trained_prior(row.case.options):
        trainings[PRIOR] = _of_the_prior(curve, ground, drops)
    cases = tuple((kind, trainings[kind].case) for kind in sorted(trainings))
    parts = replace(row.parts, case=replace(row.case, trainings=cases))
    return replace(row, parts=parts, trainings=trainings)
