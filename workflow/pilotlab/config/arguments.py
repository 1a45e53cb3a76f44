"""The arguments of the functions and commands, checked as the config's keys are."""

from collections.abc import Mapping
from typing import Annotated, Any

from pilotlab.codebooks.arranging import MAX_CODES, Hints
from pilotlab.codebooks.families import FAMILIES, specify
from pilotlab.codebooks.request import Request
from pilotlab.config.field_types import (
    Count,
    Effort,
    Model,
    Seed,
    by,
)
from pilotlab.config.layers import tidy
from pilotlab.config.network_keys import GivenNetwork, MapKeys
from pilotlab.config.problems import validated
from pilotlab.config.study import CodebookHints
from pilotlab.config.user_files import read_map
from pilotlab.model.case import CodebookSpec
from pilotlab.model.errors import PilotlabError
from pilotlab.model.grid import SUBCARRIERS
from pilotlab.model.network import Network
from pilotlab.model.options import Options
from pilotlab.model.values import find_name, is_blank, number, one_of, optional, plain_name, whole
from pilotlab.simulation.channels.arrays import ROWS
from pilotlab.simulation.channels.radio import DELAY_SPREAD, FREQUENCY, SPEED, TIMING_ERROR
from pilotlab.simulation.deployment.gain_map import GainMap
from pilotlab.simulation.detection.detectors import DETECTORS
from pilotlab.simulation.estimation.estimate import CORRELATION
from pilotlab.simulation.estimation.estimators import ESTIMATORS
from pilotlab.simulation.estimation.gains import FROM_Y_ALONE, GAINS
from pilotlab.simulation.estimation.on_grid import (
    CAUSAL,
    INTERPOLATION,
    JOINT_IS_MMSE,
    estimates_jointly,
)
from pilotlab.simulation.scenarios.geometry import SCENARIO

Size = Annotated[int, by(whole(1, MAX_CODES))]


class _CodebookArguments(Model):
    cells: Size
    pilot_length: Count
    codes: Size
    seed: Seed
    effort: Effort


class _FileArguments(CodebookHints):
    cells: Size | None
    pilot_length: Size | None


class Capture(Model):
    noise: Annotated[float, by(number(1e-30, 1e30))]
    gains: Annotated[str, by(GAINS.parse)]
    correlation: Annotated[str, by(CORRELATION.parse)]
    antenna_rows: Annotated[int, by(ROWS.parse)]
    estimator: Annotated[str, by(one_of(("mmse", "ls")))]
    interpolation: Annotated[str, by(INTERPOLATION.parse)]
    causal: Annotated[bool, by(CAUSAL.parse)]

    @property
    def is_joint(self) -> bool:
        settings = Options(interpolation=self.interpolation)
        return estimates_jointly(ESTIMATORS[self.estimator], settings)


class CapturedPool(Model):
    noise: Annotated[float, by(number(1e-30, 1e30))]
    detector: Annotated[str, by(one_of([name for name in DETECTORS if name != "perfect"]))]
    activity: Annotated[float | None, by(optional(number(1e-12, 1)))]


class Run(Model):
    """What `simulate` must know of its arguments before it makes a study of them."""

    drops: Annotated[int, by(whole(1, 100_000_000))]
    batch_drops: Annotated[int | None, by(optional(whole(1, 100_000_000)))] = None


def _is_hint(key: object, value: object) -> bool:
    """`stations` may also be an array of the map itself: their positions."""
    if plain_name(key) == "stations":
        items = value if isinstance(value, list | tuple) else [value]
        return all(isinstance(item, str) for item in items)
    return plain_name(key) in MapKeys.model_fields


def described_map(source: object) -> tuple[Any, dict[str, Any]]:
    """Split a call's `gain_map` into its files or its object, and the keys for reading it."""
    if not isinstance(source, dict):
        return source, {}
    plain = {plain_name(key): value for key, value in source.items()}
    if "path" in plain:
        return plain.pop("path"), plain
    hints = {plain_name(key): value for key, value in source.items() if _is_hint(key, value)}
    arrays = {key: value for key, value in source.items() if not _is_hint(key, value)}
    return arrays if hints else source, hints


def split_network(network: object) -> tuple[dict[str, Any], GainMap | None]:
    """The keys of `network` with its gain map taken out, and that map: a file's, or in memory."""
    source: Any = None
    if isinstance(network, Mapping):
        source = next((network[key] for key in network if plain_name(key) == "gain_map"), None)
        network = {key: value for key, value in network.items() if plain_name(key) != "gain_map"}
    tidied = tidy({"network": network})["network"]
    keys = validated(GivenNetwork, tidied, "network.")
    if is_blank(source):
        return tidied, None
    source, described = described_map(source)
    hints = validated(MapKeys, described, "network.gain_map.").hints(keys)
    gain_map = read_map(source, hints)
    return tidied | {"cells": gain_map.stations}, gain_map


def codebook_spec(
    name: str, network: object = None, **arguments: Any
) -> tuple[CodebookSpec, GainMap | None]:
    """`network` says where the cells are, for the families that are planned on them."""
    if arguments["codes"] is None:
        arguments["codes"] = arguments["pilot_length"]
    request = Request(**validated(_CodebookArguments, arguments).model_dump())
    if (total := request.cells * request.codes) > MAX_CODES:
        raise PilotlabError(f"cells × codes = {total:,}. The limit is {MAX_CODES:,}.")
    keys, gain_map = split_network(network)
    if keys.get("cells") and int(keys["cells"]) != request.cells:
        raise PilotlabError(f"cells = {request.cells}, but the network has {keys['cells']}.")
    placed = validated(GivenNetwork, keys, "network.").network(gain_map)
    if placed[SCENARIO]:
        raise PilotlabError(
            "A scenario is drawn for a study. Give the file of its channels as the gain_map."
        )
    spec = specify(find_name("codebook", name, FAMILIES), request, placed)
    return spec, gain_map if spec.arrangement else None


def file_hints(**arguments: Any) -> Hints:
    return Hints(**validated(_FileArguments, arguments).model_dump())


def capture(**arguments: Any) -> Capture:
    given = validated(Capture, arguments)
    if given.gains not in FROM_Y_ALONE:
        raise PilotlabError(
            f"gains = {given.gains} needs more than a captured block. Use nnls or ml."
        )
    if given.correlation not in ("unknown", "learned"):
        raise PilotlabError(
            f"correlation = {given.correlation} needs more than a captured block. Use unknown "
            "or learned."
        )
    if given.is_joint and given.estimator != "mmse":
        raise PilotlabError(JOINT_IS_MMSE)
    return given


def captured_network(keys: object, given: Capture, sizes: dict[str, int]) -> Network:
    """Return that of a captured slot. `keys` are its grid's, and `sizes` its array's."""
    stated = validated(GivenNetwork, tidy({"network": keys})["network"], "grid.").stated
    of_grids = (
        *SUBCARRIERS.when_set.options,
        SUBCARRIERS,
        DELAY_SPREAD,
        TIMING_ERROR,
        SPEED,
        FREQUENCY,
    )
    if foreign := stated.keys() - (known := [option.name for option in of_grids]):
        raise PilotlabError(f"grid takes no {min(foreign)}. Its keys are {', '.join(known)}.")
    if wrong := [key for key in sizes if stated.get(key, sizes[key]) != sizes[key]]:
        raise PilotlabError(
            f"grid has {wrong[0]} = {stated[wrong[0]]}, and received has {sizes[wrong[0]]}."
        )
    if given.is_joint and given.correlation == "unknown" and DELAY_SPREAD.name not in stated:
        raise PilotlabError(
            "interpolation = joint needs delay_spread_s in `grid`, and speed_kmh if the users "
            "move. Give them, or use interpolation = linear."
        )
    if sizes["antennas"] % given.antenna_rows:
        raise PilotlabError(f"antenna_rows = {given.antenna_rows} does not divide the antennas.")
    network = Network(
        **stated | sizes, cells=1, uplink_noise=given.noise, antenna_rows=given.antenna_rows
    )
    if network.grid and network.grid.obstacle:
        raise PilotlabError(network.grid.obstacle)
    return network


def detection(**arguments: Any) -> CapturedPool:
    return validated(CapturedPool, arguments)
