"""From the keys under `network` to a `Network`."""

import math
import re
from collections.abc import Mapping
from types import MappingProxyType
from typing import TYPE_CHECKING, Annotated, Any, cast

from pydantic import create_model, model_validator

from pilotlab.config.field_types import Arrays, Counts, File, Model, by, fields, or_held
from pilotlab.config.keys import DECIBEL_KEYS, POWER_KEYS, or_own_name, setting_of
from pilotlab.model.errors import PilotlabError, suggest
from pilotlab.model.network import Network
from pilotlab.model.options import in_play
from pilotlab.model.values import (
    as_list,
    find_name,
    is_blank,
    one_of,
    optional,
    plain_name,
    to_number,
    to_path,
    to_text,
)
from pilotlab.readers.function_files import CustomFunction
from pilotlab.readers.maps.hints import COLUMN_KEYS, PATH_KEYS, MapHints
from pilotlab.simulation.catalogue import NETWORK_OPTIONS, NETWORK_ROOTS, OF_THE_NETWORK
from pilotlab.simulation.channels.arrays import ROWS
from pilotlab.simulation.channels.fading import FADING, FADING_MODELS
from pilotlab.simulation.channels.links import Fading
from pilotlab.simulation.channels.model import needs_bearings
from pilotlab.simulation.channels.radio import FREQUENCY, spans_frequencies
from pilotlab.simulation.deployment.gain_map import UNITS, GainMap
from pilotlab.simulation.deployment.layouts import LAYOUT, LAYOUTS
from pilotlab.simulation.deployment.mapped import MAP_DRAWS, TRAINING_SHARE
from pilotlab.simulation.scenarios.geometry import POINTS_OF_A_DRAW, SCENARIO, SECTORS, USUAL_SNR_DB
from pilotlab.simulation.scenarios.outline import outline, with_draws

_THERMAL_DBM = -174  # of the noise in one hertz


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

    def hints(self, network: "NetworkKeys") -> MapHints:
        return MapHints(
            self.unit,
            self.variable,
            self.axes,
            network.own_cells,
            None if self.no_link is None else tuple(self.no_link),
            tuple(self.stations or ()),
            tuple((self.columns or {}).items()),
            Network(**dict(network)).is_cell_free,
        )


class MapFile(File, MapKeys):
    path: Annotated[Any, or_held(_paths)]


def _as_read(given: Network, own: Mapping[str, CustomFunction]) -> Network:
    parts = {kind: function.unloaded.part for kind, function in own.items()}
    return given.only(in_play(NETWORK_ROOTS, given.but(**parts)))


def _as_a_power(decibels: float) -> float:
    """It is rounded, so that −30 dB and 1e-3 are the same number."""
    return float(f"{10 ** (decibels / 10):.14e}")


def _with_noises(given: Network) -> Network:
    """Work out each noise whose link's transmit power is given."""
    for key, setting in POWER_KEYS.items():
        if (power_dbm := getattr(given, key)) is None:
            continue
        if given.bandwidth_hz is None or given.noise_figure_db is None:
            raise PilotlabError(
                f"network.{key} needs the noise's power. Give bandwidth_hz and noise_figure_db."
            )
        noise_dbm = _THERMAL_DBM + 10 * math.log10(given.bandwidth_hz) + given.noise_figure_db
        given = given.but(**{setting: _as_a_power(noise_dbm - power_dbm)})
    return given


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
        stated = [key for key in data if key not in POWER_KEYS or not is_blank(data[key])]
        for key in (key for key in stated if key != setting_of(key)):
            if rivals := [k for k in stated if k != key and setting_of(k) == setting_of(key)]:
                raise ValueError(f"{key} and {rivals[0]} set the same noise. Keep one of them.")
        for key in [key for key in data if key in DECIBEL_KEYS]:
            setting, sign = DECIBEL_KEYS[key]
            try:
                if abs(level := to_number(settings.pop(key))) > 300:
                    raise ValueError("is out of range. Give a number from -300 to 300.")
            except ValueError as error:
                raise ValueError(f"{key} = {data[key]!r} {error}") from None
            settings[setting] = _as_a_power(sign * level)
        return settings

    @property
    def unset(self) -> set[str]:
        """The keys that have the paper's value only because nobody has chosen another."""
        derived = {noise for key, noise in POWER_KEYS.items() if getattr(self, key) is not None}
        return (
            NETWORK_OPTIONS.keys() - self.model_fields_set - derived - self._own_defaults().keys()
        )

    @property
    def stated(self) -> dict[str, Any]:
        """The keys of a network that have been set."""
        return {key: getattr(self, key) for key in sorted(self.model_fields_set - {"users"})}

    def _own_defaults(self) -> dict[str, Any]:
        """Return the defaults of this kind of network, where the paper's would mislead."""
        given, defaults = Network(**dict(self)), dict[str, Any]()
        if given.is_cell_free:  # those of the cell-free book
            defaults |= {"coherence_block": 200, "pilot_energy_grows": True}
        if given.grid:
            defaults |= {"coherence_block": None, "pilot_energy_grows": True}
        if given[SCENARIO]:  # which has real path losses
            noise = _as_a_power(-USUAL_SNR_DB)
            defaults |= {"uplink_noise": noise, "downlink_noise": noise}
            defaults["cells"] = Network.cells.default * given[SECTORS]
        return defaults

    def _with_own_defaults(self) -> Network:
        return _with_noises(Network(**dict(self) | self._own_defaults() | self.stated))

    def map_to_plan_with(self, gain_map: GainMap | None, seed: int, users: int) -> GainMap | None:
        """Return the user's map, or the outline of a scenario's for up to so many users."""
        given = self._with_own_defaults()
        if gain_map and given[SCENARIO]:
            raise PilotlabError("network has both a scenario and a gain_map. Keep one of them.")
        return outline(with_draws(given, users), seed) if given[SCENARIO] else gain_map

    def _as_the_file_says(self, given: Network, gain_map: GainMap, fading: Fading) -> Network:
        """Take the carrier and the array from the map, unless the user has set them."""
        if gain_map.frequency_hz and FREQUENCY.name not in self.model_fields_set:
            given = given.but(frequency_hz=gain_map.frequency_hz)
        if not (fading.is_given and (channels := gain_map.channels)):
            return given
        for option, found in ((Network.antennas, channels.antennas), (ROWS, channels.rows)):
            if found and option.name in self.model_fields_set and given[option] != found:
                raise PilotlabError(
                    f"network.{option.name} = {given[option]}, but the gain map's channels have "
                    f"{found}. Leave `{option.name}` out: it follows from the map."
                )
            given = given.but(**{option.name: found or given[option]})
        return given

    def _with_map(
        self, given: Network, gain_map: GainMap, fading: Fading, own: Mapping[str, CustomFunction]
    ) -> Network:
        """A network stores digests of its map's gains, and of whatever else the channels read."""
        if self.own_cells not in (None, gain_map.stations):
            raise PilotlabError(
                f"network.cells = {self.own_cells}, but the map has {gain_map.stations} stations."
            )
        given = self._as_the_file_says(given, gain_map, fading).but(
            cells=gain_map.stations, gain_map=gain_map.digest
        )
        if given[SCENARIO]:
            given = given.but(training_share=TRAINING_SHARE.default)
        derived = {
            MAP_DRAWS.name: gain_map.draws,
            POINTS_OF_A_DRAW.name: given[SCENARIO]
            and len(gain_map.gains) // gain_map.stations // (gain_map.draws or 1),
            "map_bearings": needs_bearings(given, fading) and gain_map.bearing_digest,
            "map_delays": spans_frequencies(given)
            and not given[SCENARIO]
            and gain_map.delay_digest,
        }
        return _as_read(given, own).but(**{key: value for key, value in derived.items() if value})

    def network(
        self,
        gain_map: GainMap | None = None,
        own: Mapping[str, CustomFunction] = MappingProxyType({}),
    ) -> Network:
        """Return the network, without the keys that nothing reads, so that they rerun nothing.

        `own` has the user's functions that its keys name, by their kinds.
        """
        given = self._with_own_defaults()
        layout = (
            own["layout"].name
            if "layout" in own
            else find_name("network.layout", given[LAYOUT], LAYOUTS)
        )
        if own_fading := own.get("fading"):
            name = own_fading.name
        elif gain_map and FADING.name not in self.model_fields_set:
            name = "given" if gain_map.channels else "paths" if gain_map.paths else FADING.default
        else:
            name = find_name("network.fading", given[FADING], FADING_MODELS)
        fading = cast(Fading, own_fading.unloaded.part) if own_fading else FADING_MODELS[name]
        if given[SCENARIO] and gain_map and not fading.is_given:
            raise PilotlabError(
                f"network.scenario brings its own fading, so leave fading = {name} out."
            )
        given = given.but(fading=name, layout=layout)
        return self._with_map(given, gain_map, fading, own) if gain_map else _as_read(given, own)


if TYPE_CHECKING:
    GivenNetwork = NetworkKeys
else:
    _plain = {key: option for key, option in NETWORK_OPTIONS.items() if key != "gain_map"}
    _plain |= {key: or_own_name(_plain[key]) for key in OF_THE_NETWORK}
    GivenNetwork = create_model("GivenNetwork", __base__=NetworkKeys, **fields(_plain))


class NamedNetwork(GivenNetwork):
    users: Counts | None = None  # in place of the study's
