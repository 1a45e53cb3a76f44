"""Pydantic's errors as sentences that name the key, the value and what would work."""

from collections.abc import Iterable
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError

from pilotlab.config.keys import NETWORK_KEYS
from pilotlab.config.network_keys import NetworkKeys
from pilotlab.model.errors import nearest, refusal
from pilotlab.simulation.catalogue import CURVE_OPTIONS

Checked = TypeVar("Checked", bound=BaseModel)

_PAPER_LETTERS = {
    "k": "users",
    "m": "network.antennas",
    "q": "network.pilot_length",
    "j": "network.cells",
    "r": "network.radius_m",
    "alpha": "network.pathloss_exponent",
    "α": "network.pathloss_exponent",
    "n": "network.antennas",
    "l": "network.cells",
    "tau": "network.coherence_block",
    "tau_c": "network.coherence_block",
    "tau_p": "network.pilot_length",
    "snr": "network.uplink_snr_db or network.downlink_snr_db",
    "β": "beta, in a `compare` entry",
}
_HOMES = {
    **dict.fromkeys(NETWORK_KEYS, "under `network`"),
    **dict.fromkeys((*CURVE_OPTIONS, "scheme", "codebooks"), "in a `compare` entry"),
    **dict.fromkeys(
        ("users", "drops", "seed", "realisations", "metrics"), "at the top level or in a study"
    ),
    **dict.fromkeys(("studies", "run"), "at the top level"),
}


def unknown_key(key: str, known: Iterable[str]) -> str:
    if key.lower() in _PAPER_LETTERS:
        return f"{key} is not a key. Use {_PAPER_LETTERS[key.lower()]}."
    if key.lower() in _HOMES:
        return f"{key} is not a key here. It goes {_HOMES[key.lower()]}."
    if key[:1].isdigit():
        return f"{key} is not a key. If it follows a decimal comma, write a point instead."
    here = [*known]
    found = nearest(key, [*here, *_HOMES]) or nearest(key, here, cutoff=0)
    home = "" if found in here else f" That goes {_HOMES[str(found)]}."
    return f"{key} is not a key. Did you mean {found}?{home}"


def _models_in(annotation: Any) -> list[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return [annotation]
    return [model for inner in get_args(annotation) for model in _models_in(inner)]


def _keys_at(model: type[BaseModel], location: Iterable[str | int]) -> list[str]:
    for step in location:
        if isinstance(step, str) and step in model.model_fields:
            model = next(iter(_models_in(model.model_fields[step].annotation)), model)
    return list(NETWORK_KEYS if issubclass(model, NetworkKeys) else model.model_fields)


def explain(error: ValidationError, model: type[BaseModel], prefix: str = "") -> list[str]:
    """One line a fault. `prefix` is the model's place in the config, with its final dot."""
    faults = error.errors()
    lines = []
    for fault in faults:
        *parents, last = fault["loc"] or ("",)
        if isinstance(last, int) and not isinstance(fault["input"], dict):
            *parents, last = parents  # the value says which item it is
        path = prefix + "".join(
            f"[{step + 1}]." if isinstance(step, int) else f"{step}." for step in parents
        ).replace(".[", "[")
        key = f"{path[:-1]}[{last + 1}]" if isinstance(last, int) else path + last
        shown = fault["input"] if isinstance(fault["input"], str) else repr(fault["input"])
        shown = shown if shown.strip() and shown.isprintable() else repr(shown)
        value = f"{key} = {shown[:60]}{'…' * (len(shown) > 60)}"
        if fault["input"] is None:
            value = f"{key} (left blank)"
        if fault["type"] in ("extra_forbidden", "invalid_key"):
            known = _keys_at(model, parents) + ([] if path else ["studies", "run"])
            lines.append(path + unknown_key(str(last), known))
        elif fault["type"] == "missing":
            if not any(
                f["type"] == "extra_forbidden" and list(f["loc"][:-1]) == parents for f in faults
            ):
                lines.append(f"{key} is missing.")
        elif fault["type"] == "value_error":
            whole_section = isinstance(fault["input"], dict) and last in ("", "network", "sweep")
            subject = (key and f"{key.rstrip('.')}:") if whole_section else value
            lines.append(f"{subject} {fault['ctx']['error']}".strip())
        elif fault["type"] in ("model_type", "dict_type"):
            lines.append(f"{value} will not do. Give keys and values, as in {{key: value}}.")
        else:
            lines.append(f"{value}: {fault['msg']}.")
    return lines


def validated(model: type[Checked], data: Any, prefix: str = "") -> Checked:
    try:
        return model.model_validate(data)
    except ValidationError as error:
        raise refusal(explain(error, model, prefix)) from None
