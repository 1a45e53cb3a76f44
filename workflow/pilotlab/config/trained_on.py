"""An entry's `trained_on`: keys that override the network's for training."""

import json
import re
from collections.abc import Mapping
from typing import Any

from pilotlab.config.field_types import Held
from pilotlab.config.keys import not_overridden
from pilotlab.config.network_keys import GivenNetwork
from pilotlab.config.problems import validated
from pilotlab.model.values import is_blank


def in_words(value: Any) -> str:
    """Return keys on one line of YAML. A map in memory goes by the name that the call gave it."""
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{key}: {in_words(value[key])}" for key in sorted(value)) + "}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(in_words, value))}]"
    text = value.name if isinstance(value, Held) else "null" if value is None else str(value)
    return text if re.fullmatch(r"[\w./+-]+", text) else json.dumps(text, ensure_ascii=False)


def overridden(keys: GivenNetwork, overrides: Mapping[str, Any]) -> GivenNetwork:
    """A map replaces a scenario, and a scenario a map. The fading goes with them."""
    kept = not_overridden(keys.stated, overrides)
    is_replaced = kept.get("scenario") and not is_blank(overrides.get("gain_map"))
    if is_replaced or not is_blank(overrides.get("scenario")):
        kept = {k: v for k, v in kept.items() if k not in ("scenario", "gain_map", "fading")}
    return validated(GivenNetwork, {**kept, **overrides}, "compare.trained_on.")
