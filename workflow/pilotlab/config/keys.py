"""The keys that a config has for the parts' options. Importing this needs no Pydantic."""

from collections.abc import Mapping
from typing import Any

from pilotlab.model.options import Option
from pilotlab.model.values import to_text
from pilotlab.simulation.catalogue import CURVE_OPTIONS, KINDS, NETWORK_OPTIONS


def or_own_name(option: Option[str]) -> Option[str]:
    """Let an option take the name of a user's function too. That name is checked later."""

    def parse(value: object) -> str:
        try:
            return option.parse(value)
        except ValueError:
            return to_text(value)

    return Option(option.name, option.default, parse)


# The keys of an entry that may name a function of the user's, each with its kind.
KIND_OF_KEY = {
    kind.option.name: name for name, kind in KINDS.items() if kind.option.name in CURVE_OPTIONS
}
TYPED_CURVE_OPTIONS = CURVE_OPTIONS | {key: or_own_name(CURVE_OPTIONS[key]) for key in KIND_OF_KEY}

# Other spellings of a noise power: key → (the setting it gives, the sign of its decibels).
DECIBEL_KEYS = {
    "uplink_noise_db": ("uplink_noise", 1),
    "downlink_noise_db": ("downlink_noise", 1),
    "uplink_snr_db": ("uplink_noise", -1),
    "downlink_snr_db": ("downlink_noise", -1),
}
POWER_KEYS = {"uplink_power_dbm": "uplink_noise", "downlink_power_dbm": "downlink_noise"}
NETWORK_KEYS = (*NETWORK_OPTIONS, *DECIBEL_KEYS)


def setting_of(key: str) -> str:
    """The setting that a key gives a value to."""
    return DECIBEL_KEYS[key][0] if key in DECIBEL_KEYS else POWER_KEYS.get(key, key)


def not_overridden(keys: Mapping[str, Any], later: Mapping[str, Any]) -> dict[str, Any]:
    """Return a network's keys without those whose settings the later ones give in any spelling."""
    replaced = {*map(setting_of, later)}
    return {key: value for key, value in keys.items() if setting_of(key) not in replaced}
