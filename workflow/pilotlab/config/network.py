"""From the keys under `network` to a `Network`."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from pydantic import create_model, model_validator

from pilotlab.config.keys import DECIBEL_KEYS, NETWORK_OPTIONS, NETWORK_ROOTS, setting_of
from pilotlab.config.schema import Model, fields
from pilotlab.engine.fading import ANGULAR_SPREAD
from pilotlab.model.network import Network
from pilotlab.model.options import Options, in_play, to_store
from pilotlab.model.values import to_number


class NetworkKeys(Model):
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

    def network(self) -> Network:
        """Without the keys that nothing reads, so that they rerun nothing."""
        given = Options(**dict(self))
        always = {ANGULAR_SPREAD.name: ANGULAR_SPREAD.default}  # format 1 has it for any fading
        return Network(**always | to_store(in_play(NETWORK_ROOTS, given), given))


if TYPE_CHECKING:
    GivenNetwork = NetworkKeys
else:
    GivenNetwork = create_model("GivenNetwork", __base__=NetworkKeys, **fields(NETWORK_OPTIONS))
