"""NumPy's normal variates from an SFC64 stream, several times faster.

It is the same ziggurat (Marsaglia and Tsang, 2000) on the same bits. Inlining the generator and
taking the sign from a table are what make the difference.
"""

import math

import numpy as np

from pilotlab.model.array_types import Integer, Real
from pilotlab.numerics.compiling import IS_COMPILED, helper, kernel

_TAIL = 3.6541528853610088  # where the lowest of 256 layers ends
_ONE = np.uint64(1)


def _layers() -> Real:
    """The right edge of each layer, from the lowest up, which is made as wide as its area."""
    height = math.exp(-(_TAIL**2) / 2)
    area = _TAIL * height + math.sqrt(math.pi / 2) * math.erfc(_TAIL / math.sqrt(2))
    edges = [_TAIL]
    for _ in range(254):
        edges.append(math.sqrt(-2 * math.log(area / edges[-1] + math.exp(-(edges[-1] ** 2) / 2))))
    return np.array([area / height, *edges[::-1]])


_EDGES = _layers()
_INNER = np.array([_TAIL, 0, *_EDGES[1:-1]])  # nearer to zero than this, a point is under the curve
_HEIGHTS = np.append(1, np.exp(-(_EDGES[1:] ** 2) / 2))
# By the lowest nine bits, which are the layer and the sign. The next 52 are the mantissa.
_STEPS = np.concatenate([_EDGES, -_EDGES]) * 2.0**-52
_INNER_MANTISSAS = np.tile(np.ceil(_INNER / _EDGES * 2.0**52), 2).astype(np.int64)


State = tuple[np.uint64, np.uint64, np.uint64, np.uint64]  # a tuple stays in registers


@helper
def _bits(state: State) -> tuple[np.uint64, State]:
    a, b, c, count = state
    drawn = a + b + count
    turned = (c << np.uint64(24)) | (c >> np.uint64(40))
    return drawn, (b ^ (b >> np.uint64(11)), c + (c << np.uint64(3)), turned + drawn, count + _ONE)


@helper
def _uniform(state: State) -> tuple[float, State]:
    drawn, state = _bits(state)
    return float(np.int64(drawn >> np.uint64(11)) * 2.0**-53), state


@helper
def _normals(state: State, values: Real, start: int, stop: int, scale: float) -> State:
    n = np.uint64(start)
    while n < np.uint64(stop):
        drawn, state = _bits(state)
        entry, mantissa = drawn & np.uint64(511), (np.int64(drawn) >> 9) & (2**52 - 1)
        x = mantissa * _STEPS[entry]
        values[n] = scale * x
        if mantissa < _INNER_MANTISSAS[entry]:
            n += _ONE
            continue
        layer = drawn & np.uint64(255)
        if layer > 0:
            low, high = _HEIGHTS[layer], _HEIGHTS[layer - _ONE]
            first, state = _uniform(state)
            n += np.uint64((high - low) * first + low < math.exp(-0.5 * x * x))
        else:
            while True:
                first, state = _uniform(state)
                second, state = _uniform(state)
                beyond = -math.log1p(-first) / _TAIL
                if -2 * math.log1p(-second) > beyond * beyond:
                    break
            values[n] = scale * (_TAIL + beyond) * (1 - 2 * ((np.int64(drawn) >> 17) & 1))
            n += _ONE
    return state


@helper
def _gamma(state: State, values: Real, n: int, shape: float) -> State:
    """Marsaglia and Tsang's method, as NumPy has it for a shape above one."""
    b = shape - 1 / 3
    while True:
        state = _normals(state, values, n, n + 1, 1.0)
        square, root = values[n] ** 2, 1 + values[n] * (1 / math.sqrt(9 * b))
        if root > 0:
            cube, (uniform, state) = root**3, _uniform(state)
            is_inside = uniform < 1 - 0.0331 * square**2
            if is_inside or math.log(uniform) < square / 2 + b * (1 - cube + math.log(cube)):
                values[n] = b * cube
                return state


@kernel
def _fill(words: Integer, values: Real, scale: float) -> None:
    state = _normals((words[0], words[1], words[2], words[3]), values, 0, len(values), scale)
    words[0], words[1], words[2], words[3] = state


@kernel
def _fill_runs(words: Integer, values: Real, shapes: Real, lengths: Integer) -> None:
    state, n = (words[0], words[1], words[2], words[3]), 0
    while n < len(values):
        for run in range(len(shapes)):
            state = _gamma(state, values, n, shapes[run])
            state = _normals(state, values, n + 1, n + lengths[run], 1.0)
            n += lengths[run]
    words[0], words[1], words[2], words[3] = state


@kernel
def _plain_runs(rng: np.random.Generator, values: Real, shapes: Real, lengths: Integer) -> None:
    n = 0
    while n < len(values):
        for run in range(len(shapes)):
            values[n] = rng.standard_gamma(shapes[run])
            values[n + 1 : n + lengths[run]] = rng.standard_normal(lengths[run] - 1)
            n += lengths[run]


def _can_inline(rng: np.random.Generator) -> bool:
    return IS_COMPILED and isinstance(rng.bit_generator, np.random.SFC64)


def runs(rng: np.random.Generator, shapes: Real, lengths: Integer, repeats: int) -> Real:
    """Draw runs of these lengths, over and over. Each is a Gamma variate and then normal ones."""
    values = np.empty(repeats * int(lengths.sum()))
    if _can_inline(rng) and shapes.min() > 1:
        state = rng.bit_generator.state
        _fill_runs(state["state"]["state"], values, shapes, lengths)
        rng.bit_generator.state = state
    else:
        _plain_runs(rng, values, shapes, lengths)
    return values


def fill(rng: np.random.Generator, values: Real, scale: float = 1.0) -> None:
    """`values` must be contiguous."""
    if not _can_inline(rng):
        values[...] = scale * rng.standard_normal(values.shape)
        return
    state = rng.bit_generator.state
    _fill(state["state"]["state"], values.reshape(-1), scale)
    rng.bit_generator.state = state


def complex_normal(
    rng: np.random.Generator, *shape: int, variance: float = 1.0, dtype: type = complex
) -> Real:
    """Independent CN(0, variance) values. A narrower `dtype` only rounds them."""
    values: Real = np.empty(shape, dtype)
    fill(rng, values.view(values.real.dtype), math.sqrt(variance / 2))
    return values
