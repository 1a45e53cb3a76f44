"""The arguments of the functions and commands, checked as the config's keys are."""

import os
from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import create_model

from pilotlab.codebooks.arranging import MAX_CODES, Hints
from pilotlab.codebooks.families import FAMILIES, specify
from pilotlab.codebooks.request import Request
from pilotlab.config.case_building import find_name
from pilotlab.config.field_types import (
    Count,
    Effort,
    Metrics,
    Model,
    Realisations,
    Seed,
    Users,
    by,
    fields,
)
from pilotlab.config.keys import CURVE_OPTIONS
from pilotlab.config.layers import tidy
from pilotlab.config.network_keys import GivenNetwork, MapKeys
from pilotlab.config.problems import unknown_key, validated
from pilotlab.config.study import CodebookHints
from pilotlab.model.case import CodebookSpec
from pilotlab.model.errors import PilotlabError
from pilotlab.model.values import is_blank, number, one_of, optional, plain_name, whole
from pilotlab.readers.maps import reading as map_reader
from pilotlab.simulation.channels.arrays import ROWS
from pilotlab.simulation.deployment.gain_map import GainMap
from pilotlab.simulation.deployment.layouts import deploy
from pilotlab.simulation.deployment.scenarios import SCENARIO
from pilotlab.simulation.detection.detectors import DETECTORS
from pilotlab.simulation.estimation.estimate import CORRELATION
from pilotlab.simulation.estimation.gains import GAINS
from pilotlab.simulation.execution.samplers import SAMPLER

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


class CapturedPool(Model):
    noise: Annotated[float, by(number(1e-30, 1e30))]
    detector: Annotated[str, by(one_of([name for name in DETECTORS if name != "perfect"]))]
    activity: Annotated[float | None, by(optional(number(1e-12, 1)))]


class Simulation(Model):
    users: Users
    drops: Annotated[int, by(whole(1, 100_000_000))]
    realisations: Realisations
    metrics: Metrics
    seed: Seed
    network: GivenNetwork
    sampler: Annotated[str, by(SAMPLER.parse)]


_WithOptions = create_model("Simulation", __base__=Simulation, **fields(CURVE_OPTIONS))


def split_network(network: object) -> tuple[dict[str, Any], GainMap | None]:
    """The keys of `network` with its gain map taken out, and that map: a file's, or in memory."""
    source: Any = None
    if isinstance(network, Mapping):
        source = next((network[key] for key in network if plain_name(key) == "gain_map"), None)
        network = {key: value for key, value in network.items() if plain_name(key) != "gain_map"}
    tidied = tidy({"network": network})["network"]
    cells = validated(GivenNetwork, tidied, "network.").own_cells
    if is_blank(source):
        return tidied, None
    described = dict(source) if isinstance(source, dict) and "path" in source else {"path": source}
    source = described.pop("path")
    hints = validated(MapKeys, described, "network.gain_map.").hints(cells)
    listed = source if isinstance(source, list | tuple) and source else [source]
    if all(isinstance(item, str | os.PathLike) for item in listed):
        gain_map = map_reader.read([os.fspath(item) for item in listed], hints)
    else:
        gain_map = map_reader.from_memory(source, hints)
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
    if spec.arrangement and gain_map and (reason := deploy(placed, gain_map).obstacle(1, False)):
        raise PilotlabError(reason)
    return spec, gain_map if spec.arrangement else None


def file_hints(**arguments: Any) -> Hints:
    return Hints(**validated(_FileArguments, arguments).model_dump())


def capture(**arguments: Any) -> Capture:
    given = validated(Capture, arguments)
    if not GAINS.table[given.gains].uses_only_y:
        raise PilotlabError(
            f"gains = {given.gains} needs more than a captured block. Use nnls or ml."
        )
    if CORRELATION.table[given.correlation].needs_covariances:
        raise PilotlabError(
            f"correlation = {given.correlation} needs more than a captured block. Use unknown, "
            "learned or learned_robust."
        )
    return given


def detection(**arguments: Any) -> CapturedPool:
    return validated(CapturedPool, arguments)


def simulation(arguments: Mapping[str, Any]) -> Simulation:
    """It also has an attribute for each of CURVE_OPTIONS."""
    if unknown := [key for key in arguments if key not in _WithOptions.model_fields]:
        raise TypeError(f"simulate(): {unknown_key(unknown[0], _WithOptions.model_fields)}")
    return validated(_WithOptions, arguments)
