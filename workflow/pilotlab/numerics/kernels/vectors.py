"""The innermost loops, written in LLVM's vector instructions.

Rows here are 8 to 64 numbers long. LLVM vectorises a plain loop well, but wraps it in checks and
tails that take as long as the loop itself. These have none, so a row's length must be `padded`.
A real matrix is (row, column), and a complex one (row, real or imaginary, column).
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numba import types
from numba.core import cgutils

from pilotlab.model.array_types import Real
from pilotlab.numerics.compiling import helper
from pilotlab.numerics.kernels.emitter import LANES, VECTOR, Emitter, emitted, emitted_by

COMBINED = 8 * LANES  # columns of `combine`: enough separate sums that none waits for another


@helper
def padded(length: int) -> int:
    """The length to give a row, filled up with zeros."""
    return (length + LANES - 1) // LANES * LANES


def _subtract_real(_: Any, a: Any, i: Any, factor: Any, b: Any, k: Any, length: Any) -> Any:
    def body(emit: Emitter) -> None:
        scale = emit.repeat(emit.arguments[2])
        with emit.loop(emit.row(0), emit.row(3)) as (target, source):
            emit.store(target, emit.load(target) - scale * emit.load(source))

    return types.void(a, types.intp, types.float64, b, types.intp, types.intp), emitted(body)


def _add_multiple(_: Any, a: Any, i: Any, factor: Any, b: Any, k: Any, length: Any) -> Any:
    def body(emit: Emitter) -> None:
        u, v = emit.parts(2)
        with emit.loop(emit.row(0, 0), emit.row(0, 1), emit.row(3, 0), emit.row(3, 1)) as places:
            real, imag, x, y = map(emit.load, places)
            emit.store(places[0], real + u * x - v * y)
            emit.store(places[1], imag + u * y + v * x)

    return types.void(a, types.intp, types.complex128, b, types.intp, types.intp), emitted(body)


def _scale(_: Any, a: Any, i: Any, factor: Any, length: Any) -> Any:
    def body(emit: Emitter) -> None:
        scale = emit.repeat(emit.arguments[2])
        with emit.loop(emit.row(0, 0), emit.row(0, 1)) as places:
            for place in places:
                emit.store(place, scale * emit.load(place))

    return types.void(a, types.intp, types.float64, types.intp), emitted(body)


def _inner(_: Any, a: Any, i: Any, b: Any, k: Any, length: Any) -> Any:
    def body(emit: Emitter) -> Any:
        # Four separate sums, so that none waits for another.
        sums = [cgutils.alloca_once_value(emit.builder, VECTOR(None)) for _ in range(4)]
        with emit.loop(emit.row(0, 0), emit.row(0, 1), emit.row(2, 0), emit.row(2, 1)) as places:
            u, v, x, y = map(emit.load, places)
            for place, term in zip(sums, (u * x, v * y, v * x, u * y), strict=True):
                emit.store(place, emit.load(place) + term)
        ux, vy, vx, uy = map(emit.load, sums)
        result = emit.context.make_complex(emit.builder, types.complex128)
        result.real, result.imag = emit.total(ux + vy), emit.total(vx - uy)
        return result._getvalue()

    return types.complex128(a, types.intp, b, types.intp, types.intp), emitted(body)


def _products(subtracts: bool) -> Callable[..., Any]:
    def body(emit: Emitter) -> None:
        with emit.loop(*(emit.row(at, part) for at in (0, 2, 4) for part in (0, 1))) as places:
            real, imag, u, v, x, y = map(emit.load, places)
            emit.store(places[0], real - u * x - v * y if subtracts else u * x + v * y)
            emit.store(places[1], imag - v * x + u * y if subtracts else v * x - u * y)

    def typer(_: Any, a: Any, i: Any, b: Any, k: Any, c: Any, n: Any, length: Any) -> Any:
        return types.void(a, types.intp, b, types.intp, c, types.intp, types.intp), emitted(body)

    return typer


def _combine(_: Any, a: Any, i: Any, weights: Any, k: Any, b: Any, first: Any, count: Any) -> Any:
    def body(emit: Emitter) -> None:
        builder, steps = emit.builder, [cgutils.intp_t(n) for n in range(COMBINED // LANES)]
        target, source = emit.row(0), emit.row(4)
        factors = builder.bitcast(emit.row(2), VECTOR.element.as_pointer())
        sums = [cgutils.alloca_once_value(builder, VECTOR(None)) for _ in steps]
        with cgutils.for_range(builder, emit.arguments[-1]) as loop:
            factor = emit.repeat(builder.load(builder.gep(factors, [loop.index])))
            row = builder.gep(source, [builder.mul(loop.index, cgutils.intp_t(len(steps)))])
            for place, step in zip(sums, steps, strict=True):
                emit.store(place, emit.load(place) + factor * emit.load(builder.gep(row, [step])))
        for place, step in zip(sums, steps, strict=True):
            emit.store(builder.gep(target, [step]), emit.load(place))

    index = types.intp
    return types.void(a, index, weights, index, b, index, index), emitted(body)


@emitted_by(_combine)
def combine(a: Real, i: int, weights: Real, k: int, b: Real, first: int, count: int) -> None:
    """a[i] = weights[k] @ (`count` rows of b), for real matrices with `COMBINED` columns."""
    a[i] = weights[k] @ b[first : first + count]


@emitted_by(_subtract_real)
def subtract_real(a: Real, i: int, factor: float, b: Real, k: int, length: int) -> None:
    a[i, :length] -= factor * b[k, :length]


@emitted_by(_add_multiple)
def add_multiple(a: Real, i: int, factor: complex, b: Real, k: int, length: int) -> None:
    """a[i] += factor·b[k], for complex matrices."""
    term = factor * (b[k, 0, :length] + 1j * b[k, 1, :length])
    a[i, :, :length] += term.real, term.imag


@emitted_by(_scale)
def scale(a: Real, i: int, factor: float, length: int) -> None:
    a[i, :, :length] *= factor


@emitted_by(_inner)
def inner(a: Real, i: int, b: Real, k: int, length: int) -> complex:
    """Σ a[i]·conj(b[k]), for complex matrices."""
    (ux, uy), (vx, vy) = a[i, :, :length] @ b[k, :, :length].T
    return np.complex128(complex(ux + vy, vx - uy))


@emitted_by(_products(subtracts=False))
def set_products(a: Real, i: int, b: Real, k: int, c: Real, n: int, length: int) -> None:
    """a[i] = b[k]·conj(c[n]), entry by entry, for complex matrices."""
    (u, v), (x, y) = b[k, :, :length], c[n, :, :length]
    a[i, :, :length] = u * x + v * y, v * x - u * y


@emitted_by(_products(subtracts=True))
def subtract_products(a: Real, i: int, b: Real, k: int, c: Real, n: int, length: int) -> None:
    """a[i] −= b[k]·conj(c[n]), likewise."""
    (u, v), (x, y) = b[k, :, :length], c[n, :, :length]
    a[i, :, :length] -= u * x + v * y, v * x - u * y
