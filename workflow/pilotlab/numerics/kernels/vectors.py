"""The innermost loops, written in LLVM's vector instructions.

Rows here are 8 to 64 numbers long. LLVM vectorises a plain loop well, but wraps it in checks and
tails that take as long as the loop itself. These have none, so a row's length must be `padded`.
A real matrix is (row, column), and a complex one (row, real or imaginary, column).
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
from llvmlite import ir
from numba import config, types
from numba.core import cgutils
from numba.extending import intrinsic

from pilotlab.model.array_types import Real
from pilotlab.numerics.compiling import helper

Function = TypeVar("Function")

_LANES = 4
_VECTOR = ir.VectorType(ir.DoubleType(), _LANES)


@helper
def padded(length: int) -> int:
    """The length to give a row, filled up with zeros."""
    return (length + _LANES - 1) // _LANES * _LANES


@dataclass
class _Lanes:
    """Four doubles, whose arithmetic emits instructions."""

    builder: Any
    value: Any

    def __add__(self, other: "_Lanes") -> "_Lanes":
        return _Lanes(self.builder, self.builder.fadd(self.value, other.value, flags=["contract"]))

    def __sub__(self, other: "_Lanes") -> "_Lanes":
        return _Lanes(self.builder, self.builder.fsub(self.value, other.value, flags=["contract"]))

    def __mul__(self, other: "_Lanes") -> "_Lanes":
        return _Lanes(self.builder, self.builder.fmul(self.value, other.value, flags=["contract"]))


@dataclass
class _Emitter:
    context: Any
    builder: Any
    signature: Any
    arguments: list[Any]

    def row(self, position: int, *part: int) -> Any:
        """The start of a row: argument `position` is the array, and the next is the row's index."""
        kind = self.signature.args[position]
        array = self.context.make_array(kind)(self.context, self.builder, self.arguments[position])
        rest = [self.context.get_constant(types.intp, index) for index in (*part, 0)]
        indices = [self.arguments[position + 1], *rest]
        start = cgutils.get_item_pointer(self.context, self.builder, kind, array, indices)
        return self.builder.bitcast(start, _VECTOR.as_pointer())

    @contextmanager
    def loop(self, *rows: Any) -> Iterator[list[Any]]:
        """Addresses in each row, four columns at a time. The last argument is the length."""
        length = self.arguments[-1]
        with cgutils.for_range(
            self.builder, self.builder.udiv(length, length.type(_LANES))
        ) as loop:
            yield [self.builder.gep(row, [loop.index]) for row in rows]

    def load(self, address: Any) -> _Lanes:
        return _Lanes(self.builder, self.builder.load(address, align=8))

    def store(self, address: Any, lanes: _Lanes) -> None:
        self.builder.store(lanes.value, address, align=8)

    def repeat(self, scalar: Any) -> _Lanes:
        vector = _VECTOR(None)
        for lane in range(_LANES):
            vector = self.builder.insert_element(vector, scalar, cgutils.int32_t(lane))
        return _Lanes(self.builder, vector)

    def total(self, lanes: _Lanes) -> Any:
        a, b, c, d = (
            self.builder.extract_element(lanes.value, cgutils.int32_t(lane))
            for lane in range(_LANES)
        )
        return self.builder.fadd(self.builder.fadd(a, c), self.builder.fadd(b, d))


def _emitted(body: Callable[[_Emitter], Any]) -> Callable[..., Any]:
    return lambda *arguments: body(_Emitter(*arguments))


def _subtract_real(_: Any, a: Any, i: Any, factor: Any, b: Any, k: Any, length: Any) -> Any:
    def body(emit: _Emitter) -> None:
        scale = emit.repeat(emit.arguments[2])
        with emit.loop(emit.row(0), emit.row(3)) as (target, source):
            emit.store(target, emit.load(target) - scale * emit.load(source))

    return types.void(a, types.intp, types.float64, b, types.intp, types.intp), _emitted(body)


def _add_multiple(_: Any, a: Any, i: Any, factor: Any, b: Any, k: Any, length: Any) -> Any:
    def body(emit: _Emitter) -> None:
        u, v = (emit.repeat(emit.builder.extract_value(emit.arguments[2], part)) for part in (0, 1))
        with emit.loop(emit.row(0, 0), emit.row(0, 1), emit.row(3, 0), emit.row(3, 1)) as places:
            real, imag, x, y = map(emit.load, places)
            emit.store(places[0], real + u * x - v * y)
            emit.store(places[1], imag + u * y + v * x)

    return types.void(a, types.intp, types.complex128, b, types.intp, types.intp), _emitted(body)


def _scale(_: Any, a: Any, i: Any, factor: Any, length: Any) -> Any:
    def body(emit: _Emitter) -> None:
        scale = emit.repeat(emit.arguments[2])
        with emit.loop(emit.row(0, 0), emit.row(0, 1)) as places:
            for place in places:
                emit.store(place, scale * emit.load(place))

    return types.void(a, types.intp, types.float64, types.intp), _emitted(body)


def _inner(_: Any, a: Any, i: Any, b: Any, k: Any, length: Any) -> Any:
    def body(emit: _Emitter) -> Any:
        # Four separate sums, so that none waits for another.
        sums = [cgutils.alloca_once_value(emit.builder, _VECTOR(None)) for _ in range(4)]
        with emit.loop(emit.row(0, 0), emit.row(0, 1), emit.row(2, 0), emit.row(2, 1)) as places:
            u, v, x, y = map(emit.load, places)
            for place, term in zip(sums, (u * x, v * y, v * x, u * y), strict=True):
                emit.store(place, emit.load(place) + term)
        ux, vy, vx, uy = map(emit.load, sums)
        result = emit.context.make_complex(emit.builder, types.complex128)
        result.real, result.imag = emit.total(ux + vy), emit.total(vx - uy)
        return result._getvalue()

    return types.complex128(a, types.intp, b, types.intp, types.intp), _emitted(body)


def _products(subtracts: bool) -> Callable[..., Any]:
    def body(emit: _Emitter) -> None:
        with emit.loop(*(emit.row(at, part) for at in (0, 2, 4) for part in (0, 1))) as places:
            real, imag, u, v, x, y = map(emit.load, places)
            emit.store(places[0], real - u * x - v * y if subtracts else u * x + v * y)
            emit.store(places[1], imag - v * x + u * y if subtracts else v * x - u * y)

    def typer(_: Any, a: Any, i: Any, b: Any, k: Any, c: Any, n: Any, length: Any) -> Any:
        return types.void(a, types.intp, b, types.intp, c, types.intp, types.intp), _emitted(body)

    return typer


def _emitted_by(typer: Callable[..., Any]) -> Callable[[Function], Function]:
    """The plain function says what the instructions do, and runs under NUMBA_DISABLE_JIT."""
    return lambda plain: plain if config.DISABLE_JIT else intrinsic(typer)


@_emitted_by(_subtract_real)
def subtract_real(a: Real, i: int, factor: float, b: Real, k: int, length: int) -> None:
    a[i, :length] -= factor * b[k, :length]


@_emitted_by(_add_multiple)
def add_multiple(a: Real, i: int, factor: complex, b: Real, k: int, length: int) -> None:
    """a[i] += factor·b[k], for complex matrices."""
    term = factor * (b[k, 0, :length] + 1j * b[k, 1, :length])
    a[i, :, :length] += term.real, term.imag


@_emitted_by(_scale)
def scale(a: Real, i: int, factor: float, length: int) -> None:
    a[i, :, :length] *= factor


@_emitted_by(_inner)
def inner(a: Real, i: int, b: Real, k: int, length: int) -> complex:
    """Σ a[i]·conj(b[k]), for complex matrices."""
    (ux, uy), (vx, vy) = a[i, :, :length] @ b[k, :, :length].T
    return np.complex128(complex(ux + vy, vx - uy))


@_emitted_by(_products(subtracts=False))
def set_products(a: Real, i: int, b: Real, k: int, c: Real, n: int, length: int) -> None:
    """a[i] = b[k]·conj(c[n]), entry by entry, for complex matrices."""
    (u, v), (x, y) = b[k, :, :length], c[n, :, :length]
    a[i, :, :length] = u * x + v * y, v * x - u * y


@_emitted_by(_products(subtracts=True))
def subtract_products(a: Real, i: int, b: Real, k: int, c: Real, n: int, length: int) -> None:
    """a[i] −= b[k]·conj(c[n]), likewise."""
    (u, v), (x, y) = b[k, :, :length], c[n, :, :length]
    a[i, :, :length] -= u * x + v * y, v * x - u * y
