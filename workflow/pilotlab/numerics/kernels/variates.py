"""Random variates from many SFC64 streams, each of which is a row of four words.

They are NumPy's own: the same ziggurat (Marsaglia and Tsang, 2000) on the same bits. Inlining the
generator and taking the sign from a table make them several times faster.
"""

import math

import numpy as np

from pilotlab.model.array_types import Integer, Real
from pilotlab.numerics.compiling import helper, kernel

_TAIL = 3.6541528853610088  # where the lowest of 256 layers ends
_ONE = np.uint64(1)
_WARMING_UP = 18  # steps, after which the generator's author takes similar seeds to be unrelated


def _layers() -> Real:
    """Return the right edge of each layer. The lowest comes first, and is as wide as its area."""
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
def state_of(words: Integer, stream: int) -> State:
    return words[stream, 0], words[stream, 1], words[stream, 2], words[stream, 3]


@helper
def _save(state: State, words: Integer, stream: int) -> None:
    for place in range(4):
        words[stream, place] = state[place]


@helper
def _bits(state: State) -> tuple[np.uint64, State]:
    a, b, c, count = state
    drawn = a + b + count
    turned = (c << np.uint64(24)) | (c >> np.uint64(40))
    return drawn, (b ^ (b >> np.uint64(11)), c + (c << np.uint64(3)), turned + drawn, count + _ONE)


@helper
def _uniform(state: State) -> tuple[float, State]:
    drawn, state = _bits(state)
    return np.int64(drawn >> np.uint64(11)) * 2.0**-53, state


@helper
def fill_normal(state: State, values: Real, deviation: float) -> State:
    n = np.uint64(0)  # an unsigned index spares the check for a negative one
    while n < np.uint64(len(values)):
        drawn, state = _bits(state)
        entry, mantissa = drawn & np.uint64(511), (np.int64(drawn) >> 9) & (2**52 - 1)
        x = mantissa * _STEPS[entry]
        values[n] = deviation * x
        if mantissa < _INNER_MANTISSAS[entry]:
            n += _ONE
            continue
        layer = drawn & np.uint64(255)
        if layer > 0:
            low, high = _HEIGHTS[layer], _HEIGHTS[layer - _ONE]
            first, state = _uniform(state)
            n += np.uint64((high - low) * first + low < math.exp(-0.5 * x * x))
            continue
        while True:
            first, state = _uniform(state)
            second, state = _uniform(state)
            beyond = -math.log1p(-first) / _TAIL
            if -2 * math.log1p(-second) > beyond * beyond:
                break
        values[n] = deviation * (_TAIL + beyond) * (1 - 2 * (mantissa >> 8 & 1))
        n += _ONE
    return state


@helper
def gamma(state: State, shape: float, room: Real) -> tuple[float, State]:
    """Marsaglia and Tsang's method, for a shape of at least one. It has `room` for one variate."""
    b = shape - 1 / 3
    while True:
        state = fill_normal(state, room, 1.0)
        x = room[0]
        cube = (1 + x / math.sqrt(9 * b)) ** 3
        if cube > 0:
            uniform, state = _uniform(state)
            is_inside = uniform < 1 - 0.0331 * x**4
            if is_inside or math.log(uniform) < x * x / 2 + b * (1 - cube + math.log(cube)):
                return b * cube, state


@kernel
def warm_up(words: Integer) -> None:
    for stream in range(len(words)):
        state = state_of(words, stream)
        for _ in range(_WARMING_UP):
            state = _bits(state)[1]
        _save(state, words, stream)


@kernel
def uniforms(words: Integer, counts: Integer) -> Real:
    """Return so many variates in [0, 1) from each stream, one stream after the other."""
    values, n = np.empty(counts.sum()), 0
    for stream in range(len(words)):
        state = state_of(words, stream)
        for _ in range(counts[stream]):
            values[n], state = _uniform(state)
            n += 1
        _save(state, words, stream)
    return values


@kernel
def normals(words: Integer, count: int, deviation: float) -> Real:
    values = np.empty((len(words), count))
    for stream in range(len(words)):
        _save(fill_normal(state_of(words, stream), values[stream], deviation), words, stream)
    return values


@kernel
def gammas(words: Integer, count: int, shape: int) -> Real:
    """Return so many Gamma variates from each stream. For the shape 0 they are zero."""
    values, room = np.zeros((len(words), count)), np.empty(1)
    for stream in range(len(words) if shape else 0):
        state = state_of(words, stream)
        for n in range(count):
            values[stream, n], state = gamma(state, shape, room)
    return values
