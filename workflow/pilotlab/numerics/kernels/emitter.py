"""Write LLVM's vector instructions as arithmetic on vectors of 32 bytes."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeVar

from llvmlite import ir
from numba import config, types
from numba.core import cgutils
from numba.extending import intrinsic

Function = TypeVar("Function")

LANES = 4  # of doubles
VECTOR = ir.VectorType(ir.DoubleType(), LANES)


@dataclass
class Lanes:
    """One vector, whose arithmetic emits instructions."""

    builder: Any
    value: Any

    def __add__(self, other: "Lanes") -> "Lanes":
        return Lanes(self.builder, self.builder.fadd(self.value, other.value, flags=["contract"]))

    def __sub__(self, other: "Lanes") -> "Lanes":
        return Lanes(self.builder, self.builder.fsub(self.value, other.value, flags=["contract"]))

    def __mul__(self, other: "Lanes") -> "Lanes":
        return Lanes(self.builder, self.builder.fmul(self.value, other.value, flags=["contract"]))


@dataclass
class Emitter:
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
        return self.builder.bitcast(start, VECTOR.as_pointer())

    @contextmanager
    def loop(self, *rows: Any) -> Iterator[list[Any]]:
        """Addresses in each row, four columns at a time. The last argument is the length."""
        length = self.arguments[-1]
        with cgutils.for_range(self.builder, self.builder.udiv(length, length.type(LANES))) as loop:
            yield [self.builder.gep(row, [loop.index]) for row in rows]

    def load(self, address: Any) -> Lanes:
        return Lanes(self.builder, self.builder.load(address, align=4))

    def store(self, address: Any, lanes: Lanes) -> None:
        self.builder.store(lanes.value, address, align=4)

    def repeat(self, scalar: Any) -> Lanes:
        vector = VECTOR(None)
        for lane in range(LANES):
            vector = self.builder.insert_element(vector, scalar, cgutils.int32_t(lane))
        return Lanes(self.builder, vector)

    def parts(self, position: int) -> tuple[Lanes, Lanes]:
        """The real and the imaginary part of a complex argument, each in every lane."""
        real, imag = (self.builder.extract_value(self.arguments[position], part) for part in (0, 1))
        return self.repeat(real), self.repeat(imag)

    def total(self, lanes: Lanes) -> Any:
        a, b, c, d = (
            self.builder.extract_element(lanes.value, cgutils.int32_t(lane))
            for lane in range(LANES)
        )
        return self.builder.fadd(self.builder.fadd(a, c), self.builder.fadd(b, d))


def emitted(body: Callable[[Emitter], Any]) -> Callable[..., Any]:
    return lambda *arguments: body(Emitter(*arguments))


def emitted_by(typer: Callable[..., Any]) -> Callable[[Function], Function]:
    """The plain function says what the instructions do, and runs under NUMBA_DISABLE_JIT."""
    return lambda plain: plain if config.DISABLE_JIT else intrinsic(typer)
