"""Let a PyTorch module stand for a function of NumPy's arrays. PyTorch is never imported here."""

import copy
import sys
from collections.abc import Callable
from functools import cache, partial, update_wrapper
from typing import Any

import numpy as np


def _of_arrays(module: Any) -> Callable[..., Any]:
    """Call it on tensors of its own precision and device, as it is called once it is trained."""
    torch = sys.modules["torch"]
    weights = (*module.parameters(), *module.buffers(), torch.zeros(0, dtype=torch.float64))
    weight = next(w for w in weights if w.is_floating_point() or w.is_complex()).real
    types = {"f": weight.dtype, "c": torch.promote_types(weight.dtype, torch.complex64)}

    def as_tensor(values: Any) -> Any:
        if not isinstance(values, np.ndarray):
            return values
        return torch.from_numpy(values.copy()).to(weight.device, types.get(values.dtype.kind))

    @cache
    def evaluating() -> Any:
        """The user's own module stays as it is."""
        is_training = any(layer.training for layer in module.modules())
        return copy.deepcopy(module).eval() if is_training else module

    def call(*bound: Any, **arguments: Any) -> Any:
        with torch.no_grad():
            return evaluating()(*bound, **{name: as_tensor(v) for name, v in arguments.items()})

    return update_wrapper(call, module.forward)


def plain_function(function: Any) -> Callable[..., Any]:
    """Return any other callable as it is. What has been marked on a module carries over."""
    torch = sys.modules.get("torch")
    if torch and isinstance(function, torch.nn.Module):
        plain = _of_arrays(function)
    elif (
        isinstance(function, partial)
        and (inner := plain_function(function.func)) is not function.func
    ):
        plain = partial(inner, *function.args, **function.keywords)
    else:
        return function
    vars(plain).update({k: v for k, v in vars(function).items() if k.startswith("pilotlab_")})
    return plain
