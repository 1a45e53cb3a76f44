"""From the keys under `network` to a `Network`."""

import re
from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
from pydantic import create_model, model_validator

from pilotlab.config.field_types import Arrays, File, Model, by, fields
from pilotlab.config.keys import (
    DECIBEL_KEYS,
    MAP_OPTIONS,
    NETWORK_OPTIONS,
    NETWORK_ROOTS,
    or_own_name,
    setting_of,
)
from pilotlab.model.errors import PilotlabError, suggest
from pilotlab.model.network import Network
from pilotlab.model.options import in_play, to_store
from pilotlab.model.values import as_list, one_of, optional, plain_name, to_number, to_path, to_text
from pilotlab.readers.function_files import CustomFunction
from pilotlab.readers.maps.hints import COLUMN_KEYS, PATH_KEYS, MapHints
from pilotlab.simulation.channels.arrays import ROWS, TILT, YAW
from pilotlab.simulation.channels.fading import (
    DIFFUSE_SHARE,
    FADING,
    FADING_MODELS,
    OWN_FADING,
    RICIAN_FACTOR,
    fading_of,
    needs_bearings,
)
from pilotlab.simulation.channels.scattering import ANGULAR_SPREAD
from pilotlab.simulation.deployment.gain_map import UNITS, GainMap
from pilotlab.simulation.deployment.layouts import LAYOUT
from pilotlab.simulation.deployment.torus import SHADOWING


def _items(value: Any) -> list[Any]:
    return as_list(value.tolist() if hasattr(value, "tolist") else value)


def _mark(value: object) -> float | str:
    try:
        return to_number(value)
    except ValueError:
        if re.fullmatch(r"[-+−]?\d*,\d+", str(value)):  # a decimal comma
            raise
        return to_text(value)


def _marks(value: object) -> list[float | str]:
    """Numbers or words. An empty list says that there are none."""
    is_empty = isinstance(value, list | tuple) and not value
    return [] if is_empty else [_mark(item) for item in _items(value)]


def _names(value: object) -> list[str]:
    return [to_text(item) for item in _items(value)]


def _column_names(value: object) -> dict[str, str]:
    if not isinstance(value, Mapping):
        raise ValueError("will not do. Give the file's names, as in {station: PCI, gain: RSRP}.")
    known = (*COLUMN_KEYS, *PATH_KEYS)
    if unknown := [key for key in value if plain_name(key) not in known]:
        raise ValueError(
            f"has the key {unknown[0]}. pilotlab's name comes first, as in {{gain: RSRP}}. "
            + suggest(unknown[0], known)
        )
    return {plain_name(key): to_text(name) for key, name in value.items()}


def _paths(value: object) -> str | list[str]:
    return [*map(to_path, as_list(value))] if isinstance(value, list | tuple) else to_path(value)


class MapKeys(Arrays):
    unit: Annotated[str | None, by(optional(one_of(UNITS)))] = None
    no_link: Annotated[list[float | str] | None, by(optional(_marks))] = None
    stations: Annotated[list[str] | None, by(optional(_names))] = None
    columns: Annotated[dict[str, str] | None, by(optional(_column_names))] = None

    def hints(self, cells: int | None) -> MapHints:
        return MapHints(
            self.unit,
            self.variable,
            self.axes,
            cells,
            None if self.no_link is None else tuple(self.no_link),
            tuple(self.stations or ()),
            tuple((self.columns or {}).items()),
        )


class MapFile(File, MapKeys):
    path: Annotated[str | list[str], by(_paths)]  # type: ignore[assignment]


def _check_fading_keys(given: Network) -> None:
    """These keys would change the channels, so a model that does not read them must not pass."""
    is_traced = fading_of(given).is_traced
    if given[OWN_FADING] is not None and (given[RICIAN_FACTOR] is not None or np.any(given[TILT])):
        raise PilotlabError(
            f"network.fading = {given[FADING]} is your own function, which is told nothing of "
            "rician_factor_db or array_tilt_deg. For a line of sight, let it return a mean too."
        )
    if is_traced and given[RICIAN_FACTOR] is not None:
        raise PilotlabError(
            "network.rician_factor_db cannot go with fading = paths, which have their own lines of "
            "sight. Use diffuse_share, or another fading model."
        )
    if given[DIFFUSE_SHARE] and not is_traced:
        raise PilotlabError(
            f"network.diffuse_share is for fading = paths, and the fading is {given[FADING]}. "
            "Use a gain_map that holds paths, or rician_factor_db."
        )


class NetworkKeys(Model):
    gain_map: Annotated[MapFile | None, by(optional(lambda value: value))] = None

    @property
    def own_cells(self) -> int | None:
        """None unless the user has said how many."""
        return dict(self)["cells"] if "cells" in self.model_fields_set else None

    @model_validator(mode="before")
    @classmethod
    def _from_decibels(cls, data: Any) -> Any:
        if not isinstance(data, Mapping):
            return data
        settings = dict(data)
        for key in [key for key in data if key in DECIBEL_KEYS]:
            setting, sign = DECIBEL_KEYS[key]
            if rivals := [other for other in data if other != key and setting_of(other) == setting]:
                raise ValueError(f"{key} and {rivals[0]} set the same noise. Keep one of them.")
            try:
                if abs(level := to_number(settings.pop(key))) > 300:
                    raise ValueError("is out of range. Give a number from -300 to 300.")
            except ValueError as error:
                raise ValueError(f"{key} = {data[key]!r} {error}") from None
            # Rounded, so that −30 dB and 1e-3 are the same number.
            settings[setting] = float(f"{10 ** (sign * level / 10):.14e}")
        return settings

    def network(
        self, gain_map: GainMap | None = None, own_fading: CustomFunction | None = None
    ) -> Network:
        """Without the keys that nothing reads, so that they rerun nothing."""
        given = Network(**dict(self))
        always: dict[str, Any] = {ANGULAR_SPREAD.name: ANGULAR_SPREAD.default}  # as in format 1
        roots = list(NETWORK_ROOTS)
        if own_fading:
            always |= {FADING.name: own_fading.name, OWN_FADING.name: sorted(own_fading.asks)}
            given = given.but(**always)
            roots = [*(root for root in roots if root is not FADING), ROWS, YAW]
        elif given[FADING] not in FADING_MODELS:
            raise PilotlabError(
                f"network.fading = {given[FADING]} is not known. "
                + suggest(given[FADING], FADING_MODELS)
            )
        if gain_map and gain_map.paths and FADING.name not in self.model_fields_set:
            given = given.but(fading="paths")
        _check_fading_keys(given)
        if gain_map is None:
            return Network(**always | to_store(in_play(roots, given), given))
        if given[SHADOWING]:
            raise PilotlabError(
                f"network.shadowing_db = {given[SHADOWING]:g} cannot go with a gain_map, whose "
                "gains have their shadowing in them. Set it to 0."
            )
        if self.own_cells not in (None, gain_map.stations):
            raise PilotlabError(
                f"network.cells = {self.own_cells}, but the map has {gain_map.stations} stations."
            )
        given = given.but(cells=gain_map.stations, gain_map=gain_map.digest)
        if needs_bearings(given):
            always["map_bearings"] = gain_map.bearing_digest
        roots = [*(root for root in roots if root is not LAYOUT), *MAP_OPTIONS]
        return Network(**always | to_store(in_play(roots, given), given))


if TYPE_CHECKING:
    GivenNetwork = NetworkKeys
else:
    _plain = {key: option for key, option in NETWORK_OPTIONS.items() if key != "gain_map"}
    _plain |= or_own_name(FADING)
    GivenNetwork = create_model("GivenNetwork", __base__=NetworkKeys, **fields(_plain))
