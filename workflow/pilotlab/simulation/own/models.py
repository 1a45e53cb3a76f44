"""Take a model from a user's `fit`, and hand it to their part."""

from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache, partial
from importlib import import_module
from typing import Any

import numpy as np

from pilotlab.model.training import Model
from pilotlab.simulation.own.function import OwnFunction, as_numbers, read_only

_RETURNS = (
    'It must return a mapping from names to arrays, such as {"weights": …} or a state_dict().'
)


def model_from(fit: OwnFunction, arguments: Mapping[str, Any]) -> Model:
    returned, arrays = fit.unchecked(arguments), {}
    if not isinstance(returned, Mapping):
        raise fit.fault(f"returned {type(returned).__name__}. {_RETURNS}")
    for name, value in returned.items():
        if not (isinstance(name, str) and (found := as_numbers(value))):
            raise fit.fault(f"returned {type(value).__name__} under the name {name!r}. {_RETURNS}")
        if np.isnan(found[0]).any():
            raise fit.fault(f"returned NaN in `{name}`.")
        arrays[name] = np.array(found[0], order="C")
    return Model(arrays, frozenset(k for k, v in returned.items() if hasattr(v, "requires_grad")))


@lru_cache(maxsize=8)  # so that curves with one function and one model have equal steps
def with_model(function: OwnFunction, model: Model) -> OwnFunction:
    """What came as a tensor goes back as one. Only a user who has PyTorch can have given any."""
    given = {
        name: import_module("torch").tensor(values) if name in model.tensors else read_only(values)
        for name, values in model.arrays.items()
    }
    return replace(function, function=partial(function.function, given))
