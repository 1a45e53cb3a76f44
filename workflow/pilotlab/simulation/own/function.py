"""The one wrapper of a user's function: its arguments, its name, its errors and its result."""

import math
import traceback
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pilotlab.model.array_types import as_array
from pilotlab.model.errors import PilotlabError, suggest
from pilotlab.model.knowledge import Knowledge
from pilotlab.model.locations import LIBRARY
from pilotlab.model.options import Choice, Part
from pilotlab.model.training import ITS_MODEL, TRAINING_OPTIONS
from pilotlab.simulation.own.callables import is_batched, required_and_optional
from pilotlab.simulation.own.torch_modules import plain_function

Form = tuple[tuple[int, ...], ...]  # the shape of each array that one call returns; −1 is any


@dataclass(frozen=True)
class Kind:
    """A kind of function that users may bring, such as a scheme."""

    name: str
    option: Choice[Any]  # the key that names one, with the table of the built-in ones
    each: tuple[str, ...]  # the arguments that differ from call to call, and gain a batch's axis
    shared: tuple[str, ...]
    unit: str  # what one call is about, such as a station
    returns: str  # in words
    part: Callable[["OwnFunction"], Part[Any]]
    takes_any_name: bool = False  # as a parameter, since another of the user's functions fills it
    truths: tuple[str, ...] = ()  # that a `fit` may ask for too. A kind without any is not trained.

    @property
    def section(self) -> str:
        """The key of the config that names its files. The powers of both links share one."""
        return f"{self.name.split()[-1]}_files"

    def asks(self, name: str, required: Iterable[str], optional: Iterable[str]) -> frozenset[str]:
        """Return the parameters that pilotlab gives a value."""
        offered, needed = (*self.each, *self.shared), {*required}
        if ITS_MODEL in needed and not self.truths:
            raise PilotlabError(
                f"The {self.name} {name} is trained, which only estimators, detectors, assignments "
                "and powers can be."
            )
        if not self.takes_any_name and (reason := self.cannot_fill(name, needed - {ITS_MODEL})):
            raise PilotlabError(reason)
        return frozenset(needed | {*optional} & {*offered})

    @cached_property
    def of_fit(self) -> "Kind":
        """The kind of the function that trains one of this kind."""
        shared = *self.shared, *self.truths
        return replace(self, name=f"fit of the {self.name}", shared=shared, truths=())

    def cannot_fill(self, name: str, parameters: Iterable[str], *further: str) -> str | None:
        """Name a parameter that is neither among its arguments nor among some further ones."""
        offered = (*self.each, *self.shared, *further)
        if not (unknown := sorted({*parameters} - {*offered})):
            return None
        return (
            f"The {self.name} {name} has a parameter {unknown[0]}, which pilotlab cannot fill. "
            + suggest(unknown[0], offered)
        )


def read_only(values: Any) -> Any:
    """Return a view that cannot be written to, so that a function cannot change later inputs."""
    return np.broadcast_to(values, values.shape) if isinstance(values, np.ndarray) else values


def as_numbers(*returned: Any) -> list[NDArray[Any]] | None:
    try:
        arrays = [as_array(part) for part in returned]
    except (TypeError, ValueError):  # such as rows of unequal length
        return None
    return arrays if all(values.dtype.kind in "biufc" for values in arrays) else None


def _fits(arrays: Sequence[NDArray[Any]], form: Form) -> bool:
    return [values.ndim for values in arrays] == [*map(len, form)] and all(
        wanted in (length, -1)
        for values, shape in zip(arrays, form, strict=True)
        for length, wanted in zip(values.shape, shape, strict=True)
    )


def _spelled(shapes: Iterable[tuple[int, ...]]) -> str:
    return " with ".join(map(str, shapes)).replace("-1", "any")


@dataclass(frozen=True, eq=False)
class OwnFunction:
    """A user's function, which is given whichever of its kind's arguments it names."""

    kind: Kind
    name: str
    asks: frozenset[str]
    function: Any = None  # checking a config does not load it

    @classmethod
    def of(cls, kind: Kind, name: str, function: Callable[..., Any]) -> "OwnFunction":
        function = plain_function(function)
        return cls(kind, name, kind.asks(name, *required_and_optional(function)), function)

    @cached_property
    def part(self) -> Part[Any]:
        part = self.kind.part(self)
        if ITS_MODEL not in self.asks:
            return part
        return replace(part, options=(*part.options, *TRAINING_OPTIONS))

    @cached_property
    def _is_batched(self) -> bool:
        return is_batched(self.function)

    def knows_if(self, argument: str, level: Knowledge) -> Knowledge:
        """Return what a cell must know to give the function this argument, if it asks for it."""
        return level if argument in self.asks else Knowledge.NOTHING

    def fault(self, text: str) -> PilotlabError:
        return PilotlabError(f"The {self.kind.name} {self.name} {text}")

    def arguments(self, **offered: Any) -> dict[str, Any]:
        """Return those that it asks for. One that takes work is offered as a function."""
        return {k: v() if callable(v) else v for k, v in offered.items() if k in self.asks}

    def unchecked(self, arguments: Mapping[str, Any]) -> Any:
        """Return what one call returns. If it raises, the error names the function."""
        try:
            return self.function(**arguments)
        except (Exception, SystemExit) as error:
            frames = traceback.extract_tb(error.__traceback__)
            theirs = (frame for frame in frames if not Path(frame.filename).is_relative_to(LIBRARY))
            place = next(theirs, frames[-1])
            remedy = " Use a smaller network, or fewer cores." * isinstance(error, MemoryError)
            raise self.fault(
                f"raised {type(error).__name__} at {place.filename}, line {place.lineno}: "
                f"{error}{remedy}"
            ) from error

    def _call(self, arguments: Mapping[str, Any], forms: Sequence[Form]) -> list[NDArray[Any]]:
        returned = self.unchecked(arguments)
        if (
            type(returned) is np.ndarray
            and (returned.shape,) in forms
            and returned.dtype.kind in "fc"
        ):
            return [returned]  # as most do, which is worth the short way
        is_pair = isinstance(returned, tuple | list) and len(returned) == 2
        readings = [as_numbers(returned), *([as_numbers(*returned)] if is_pair else [])]
        for arrays in filter(None, readings):
            if any(_fits(arrays, form) for form in forms):
                return arrays
        found = next(filter(None, readings), None)
        what = (
            f"the shape {_spelled([a.shape for a in found])}" if found else type(returned).__name__
        )
        shapes = ", or ".join(dict.fromkeys(map(_spelled, forms)))
        each = f"for each {self.kind.unit} of the batch, " * self._is_batched
        raise self.fault(
            f"returned {what}. It must return the shape {shapes}: {each}{self.kind.returns}."
        )

    def __call__(
        self, batch: tuple[int, ...], arguments: Mapping[str, Any], *forms: Form
    ) -> list[NDArray[Any]]:
        """Call it for each place in the batch, whose axes lead its `each` arguments and results.

        A batched function with an `rng` for each place gets batches of one, or else the size of a
        batch would decide its numbers.
        """
        given, count = {k: read_only(v) for k, v in arguments.items()}, math.prod(batch)
        each = {k: v for k, v in given.items() if k not in self.kind.shared}
        if self._is_batched and batch:
            flat = {k: read_only(v.reshape(count, *v.shape[len(batch) :])) for k, v in each.items()}
            size = 1 if "rng" in flat else count
            stacked, calls = [tuple((size, *shape) for shape in form) for form in forms], []
            for n in range(0, count, size):
                given |= {k: v[n] if k == "rng" else v[n : n + size] for k, v in flat.items()}
                calls.append(self._call(given, stacked))
            results = (
                calls[0] if size == count else [*map(np.concatenate, zip(*calls, strict=True))]
            )
        else:
            calls = []
            for at in np.ndindex(batch):
                given.update({k: v[at] for k, v in each.items()})
                calls.append([part.copy() for part in self._call(given, forms)])
            if len({tuple(part.shape for part in parts) for parts in calls}) > 1:
                raise self.fault(
                    f"returned other shapes for one {self.kind.unit} than for another."
                )
            results = [np.array(parts) for parts in zip(*calls, strict=True)]
        if not all(np.isfinite(values).all() for values in results):
            raise self.fault("returned NaN or infinity.")
        return [values.reshape(*batch, *values.shape[1:]) for values in results]
