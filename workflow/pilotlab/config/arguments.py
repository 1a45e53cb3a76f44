"""The arguments of the functions and commands, checked as the config's keys are."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import create_model

from pilotlab.codebooks.arranging import MAX_CODES, Hints
from pilotlab.codebooks.families import FAMILIES, specify
from pilotlab.codebooks.request import Request
from pilotlab.config.cases import find_name
from pilotlab.config.keys import CURVE_OPTIONS
from pilotlab.config.model import CodebookHints
from pilotlab.config.network import GivenNetwork
from pilotlab.config.problems import unknown_key, validated
from pilotlab.config.schema import Count, Effort, Model, Seed, by, fields
from pilotlab.engine.training import SAMPLER
from pilotlab.model.case import CodebookSpec
from pilotlab.model.errors import PilotlabError
from pilotlab.model.values import whole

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


class Simulation(Model):
    users: Count
    drops: Annotated[int, by(whole(1, 100_000_000))]
    seed: Seed
    network: GivenNetwork
    sampler: Annotated[str, by(SAMPLER.parse)]


_WithOptions = create_model("Simulation", __base__=Simulation, **fields(CURVE_OPTIONS))


def codebook_spec(name: str, **arguments: Any) -> CodebookSpec:
    if arguments["codes"] is None:
        arguments["codes"] = arguments["pilot_length"]
    request = Request(**validated(_CodebookArguments, arguments).model_dump())
    if (total := request.cells * request.codes) > MAX_CODES:
        raise PilotlabError(f"cells × codes = {total:,}. The limit is {MAX_CODES:,}.")
    return specify(find_name("codebook", name, FAMILIES), request)


def file_hints(**arguments: Any) -> Hints:
    return Hints(**validated(_FileArguments, arguments).model_dump())


def simulation(arguments: Mapping[str, Any]) -> Simulation:
    """It also has an attribute for each of CURVE_OPTIONS."""
    if unknown := [key for key in arguments if key not in _WithOptions.model_fields]:
        raise TypeError(f"simulate(): {unknown_key(unknown[0], _WithOptions.model_fields)}")
    return validated(_WithOptions, arguments)
