"""Eight complex numbers that one vector instruction works on, as a number type for kernels.

Our matrices have 4 to 100 rows, too few for BLAS or for a compiler to vectorise well. So most
kernels solve eight problems side by side, one in each *lane*, and read as if they solved one.
Kernels whose steps depend on their data spread one row over the lanes instead.

Under NUMBA_DISABLE_JIT there is a single lane, which is an ordinary complex number.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import impl_ret_borrowed, lower_builtin
from numba.extending import intrinsic, models, register_model, type_callable
from numba.np.arrayobj import populate_array

from pilotlab.model.array_types import Complex, Real
from pilotlab.numerics.compiling import IS_COMPILED, helper

LANES = 8 if IS_COMPILED else 1
Lanes = Any  # one such number, or an array of them

_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_PAIR = ir.LiteralStructType([_VECTOR, _VECTOR], packed=True)
# With these, LLVM drops the terms of an imaginary part that it knows to be zero.
_FLAGS = ("contract", "nnan", "nsz")


class _LanesType(types.Type):  # type: ignore[misc]
    pass


_LANES = _LanesType("Lanes")
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _PAIR))


class _Vector:
    """The real or the imaginary parts of all lanes. Its arithmetic emits instructions."""

    def __init__(self, builder: Any, value: Any) -> None:
        self.builder, self.value = builder, value

    def _emit(self, instruction: str, other: "_Vector") -> "_Vector":
        emit = getattr(self.builder, instruction)
        return _Vector(self.builder, emit(self.value, other.value, flags=_FLAGS))

    def __add__(self, other: "_Vector") -> "_Vector":
        return self._emit("fadd", other)

    def __sub__(self, other: "_Vector") -> "_Vector":
        return self._emit("fsub", other)

    def __mul__(self, other: "_Vector") -> "_Vector":
        return self._emit("fmul", other)

    def __truediv__(self, other: "_Vector") -> "_Vector":
        return self._emit("fdiv", other)

    def root(self) -> "_Vector":
        signature = ir.FunctionType(_VECTOR, [_VECTOR])
        sqrt = cgutils.get_or_insert_function(self.builder.module, signature, "llvm.sqrt.v8f64")
        return _Vector(self.builder, self.builder.call(sqrt, [self.value]))


def _parts(context: Any, builder: Any, value: Any, kind: Any) -> list[_Vector]:
    """Return the real and the imaginary vector of a value. A scalar fills all lanes."""
    if kind == _LANES:
        return [_Vector(builder, part) for part in cgutils.unpack_tuple(builder, value, 2)]
    number = context.cast(builder, value, kind, types.complex128)
    everywhere = ir.VectorType(cgutils.int32_t, LANES)(None)
    firsts = (
        builder.insert_element(_VECTOR(None), part, cgutils.int32_t(0))
        for part in cgutils.unpack_tuple(builder, number, 2)
    )
    return [_Vector(builder, builder.shuffle_vector(first, first, everywhere)) for first in firsts]


def _emitter(formula: Callable[..., Any]) -> Callable[..., Any]:
    """Turn a formula in its operands' real and imaginary parts into Numba's code generator."""

    def emit(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
        parts = []
        for value, kind in zip(operands, signature.args, strict=True):
            parts += _parts(context, builder, value, kind)
        real, imag = formula(_Vector(builder, _VECTOR(None)), *parts)
        return builder.insert_value(builder.insert_value(_PAIR(None), real.value, 0), imag.value, 1)

    return emit


def _define(formula: Callable[..., Any], *operators: Callable[..., Any]) -> None:
    for symbol in operators:
        type_callable(symbol)(lambda context: lambda a, b: _LANES if _LANES in (a, b) else None)
        for kinds in ((_LANES, _LANES), (_LANES, types.Number), (types.Number, _LANES)):
            lower_builtin(symbol, *kinds)(_emitter(formula))


_define(lambda zero, a, b, c, d: (a + c, b + d), operator.add, operator.iadd)
_define(lambda zero, a, b, c, d: (a - c, b - d), operator.sub, operator.isub)
_define(lambda zero, a, b, c, d: (a * c - b * d, a * d + b * c), operator.mul, operator.imul)


def _unary(plain: Callable[[Any], Any], formula: Callable[..., Any]) -> Callable[[Any], Lanes]:
    """Return a function for kernels: `plain` on one lane, and `formula` on the lanes' parts."""
    return intrinsic(lambda _, z: (_LANES(z), _emitter(formula))) if IS_COMPILED else plain


spread = _unary(np.complex128, lambda zero, a, b: (a, b))  # the same number in every lane
conj = _unary(np.conj, lambda zero, a, b: (a, zero - b))
real = _unary(np.real, lambda zero, a, b: (a, zero))
power = _unary(lambda z: abs(z) ** 2, lambda zero, a, b: (a * a + b * b, zero))
# These two take a number to be real.
root = _unary(lambda z: np.sqrt(z.real), lambda zero, a, b: (a.root(), zero))
reciprocal = _unary(
    lambda z: 1 / z.real,
    lambda zero, a, b: (_Vector(a.builder, _VECTOR([1.0] * LANES)) / a, zero),
)


@intrinsic  # type: ignore[untyped-decorator]
def _address(_: Any, matrix: Any, row: Any, column: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
        array = context.make_array(matrix)(context, builder, operands[0])
        entry = cgutils.get_item_pointer(context, builder, matrix, array, operands[1:])
        return builder.bitcast(entry, ir.DoubleType().as_pointer())

    return types.CPointer(types.float64)(matrix, types.intp, types.intp), emit


@helper
def get(matrix: Lanes, row: int, column: Any, lane: Any) -> complex:
    """Return one lane of an entry."""
    if not IS_COMPILED:
        return matrix[row, column]
    parts = _address(matrix, row, column)
    return complex(parts[lane], parts[LANES + lane])


@helper
def put(matrix: Lanes, row: int, column: Any, lane: Any, value: complex) -> None:
    if IS_COMPILED:
        parts = _address(matrix, row, column)
        parts[lane], parts[LANES + lane] = value.real, value.imag
    else:
        matrix[row, column] = value


@intrinsic  # type: ignore[untyped-decorator]
def _as_matrix(_: Any, room: Any, shape: Any) -> Any:
    """Lay a matrix of lanes over an array of doubles."""
    kind = types.Array(_LANES, 2, "C")

    def emit(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
        doubles = context.make_array(room)(context, builder, operands[0])
        matrix, size = context.make_array(kind)(context, builder), cgutils.intp_t(16 * LANES)
        strides = builder.mul(builder.extract_value(operands[1], 1), size), size
        data = builder.bitcast(doubles.data, _PAIR.as_pointer())
        populate_array(matrix, data, operands[1], strides, size, doubles.meminfo)
        return impl_ret_borrowed(context, builder, kind, matrix._getvalue())

    return kind(room, types.UniTuple(types.intp, 2)), emit


@helper
def real_zeros(rows: int, elements: int) -> Real:
    """Return a matrix whose rows are whole cache lines, since a vector across two is slow."""
    width = 2 * LANES * columns_for((elements + 1) // 2)
    room = np.zeros(rows * width + 8)
    start = 8 - np.int64(room.ctypes.data) // 8 % 8
    return room[start : start + rows * width].reshape(rows, width)


@helper
def as_lanes(matrix: Real) -> Lanes:
    """View such a matrix as lanes. Sums and real multiples of rows then act on all its elements."""
    if not IS_COMPILED:
        return matrix.view(np.complex128)
    return _as_matrix(matrix, (len(matrix), matrix.shape[1] // (2 * LANES)))


@helper
def zeros(rows: int, columns: int) -> Lanes:
    return as_lanes(real_zeros(rows, 2 * LANES * columns))


@helper
def inner(a: Lanes, i: int, b: Lanes, k: int, length: int) -> Lanes:
    """Return Σ a[i]·conj(b[k]) over the first columns of two rows."""
    total = spread(0)
    for column in range(length):
        total += a[i, column] * conj(b[k, column])
    return total


@helper
def add_multiple(a: Lanes, i: int, factor: Lanes, b: Lanes, k: int, length: int) -> None:
    """Add factor·b[k] to the first columns of a[i]."""
    for column in range(length):
        a[i, column] += factor * b[k, column]


# Problems side by side. An array of them is (block, station, row, column). Either of its first two
# axes may have the length 1, and then serves all of them.


@helper
def problem(values: Complex, stations: int, number: int) -> Complex:
    """Return the matrix of a problem, which is counted station by station in each block."""
    return values[number // stations % values.shape[0], number % stations % values.shape[1]]


@helper
def take(values: Complex, stations: int, first: int, matrix: Lanes, start: int = 0) -> None:
    """Copy the problems from `first` on into the lanes, from the column `start` on."""
    for lane in range(LANES):
        source = problem(values, stations, first + lane)
        for row in range(source.shape[0]):
            for column in range(source.shape[1]):
                put(matrix, row, start + column, lane, source[row, column])


@helper
def give(matrix: Lanes, first: int, values: Complex) -> None:
    """Copy the lanes into the problems from `first` on, as far as there are any."""
    blocks, stations, rows, columns = values.shape
    for lane in range(min(LANES, blocks * stations - first)):
        target = problem(values, stations, first + lane)
        for row in range(rows):
            for column in range(columns):
                target[row, column] = get(matrix, row, column, lane)


# One row over the lanes. Its element n is in the lane n % LANES of the column n // LANES.


@helper
def columns_for(elements: int) -> int:
    return (elements + LANES - 1) // LANES


@helper
def element(matrix: Lanes, row: int, n: int) -> complex:
    return get(matrix, row, np.uint64(n // LANES), n & (LANES - 1))


@helper
def set_element(matrix: Lanes, row: int, n: int, value: complex) -> None:
    put(matrix, row, np.uint64(n // LANES), n & (LANES - 1), value)


def _sum_over_lanes(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
    kind = ir.FunctionType(ir.DoubleType(), [ir.DoubleType(), _VECTOR])
    add = cgutils.get_or_insert_function(builder.module, kind, "llvm.vector.reduce.fadd.v8f64")
    parts = cgutils.unpack_tuple(builder, operands[0], 2)
    sums = [builder.call(add, [ir.DoubleType()(0), v], fastmath=("reassoc", "nsz")) for v in parts]
    return cgutils.pack_struct(builder, sums)


total = intrinsic(lambda _, z: (types.complex128(z), _sum_over_lanes)) if IS_COMPILED else spread


@helper
def dot(a: Lanes, i: int, b: Lanes, k: int, length: int) -> complex:
    """Return the inner product of two such rows, over their first columns."""
    return total(inner(a, i, b, k, length))
