"""Random variates from many streams, each of which is one word of SplitMix64's state.

That generator (Steele, Lea and Flood, 2014) hashes a counter, so a loop over its numbers has no
chain of dependence. With Box and Muller's transform written in polynomials, the compiler draws
eight normal variates at a time. Every helper takes a state, and returns it advanced.
"""

import math

import numpy as np

from pilotlab.model.array_types import Complex, Integer, Real
from pilotlab.numerics.compiling import helper, kernel

_STEP = np.uint64(0x9E3779B97F4A7C15)
_BITS_OF_ROOT_HALF = np.float64(math.sqrt(0.5)).view(np.int64)
# Taylor's series in x², highest term first, of artanh(x)/x, cos(x) and sin(x)/x.
_ARTANH = tuple(1 / n for n in range(13, 0, -2))
_COSINE = tuple((-1) ** n / math.factorial(2 * n) for n in range(6, -1, -1))
_SINE = tuple((-1) ** n / math.factorial(2 * n + 1) for n in range(6, -1, -1))


@helper
def _hashed(word: np.uint64) -> np.uint64:
    word = (word ^ (word >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return word ^ (word >> np.uint64(31))


@helper
def _uniform(state: np.uint64) -> tuple[float, np.uint64]:
    return np.int64(_hashed(state + _STEP) >> np.uint64(11)) * 2.0**-53, state + _STEP


@helper
def _series(x: float, coefficients: tuple[float, ...]) -> float:
    """The terms are written out, since an inner loop would keep the outer one from vectorising."""
    (a, b, c, d, e, f, g), square = coefficients, x * x
    return (((((a * square + b) * square + c) * square + d) * square + e) * square + f) * square + g


@helper
def _logarithm(x: float) -> float:
    """Split off a power of two, so that the rest is near 1. The error is below 10⁻¹²."""
    bits = np.float64(x).view(np.int64)
    exponent = (bits - _BITS_OF_ROOT_HALF) >> 52
    rest = np.int64(bits - (exponent << 52)).view(np.float64)
    ratio = (rest - 1) / (rest + 1)
    return exponent * math.log(2) + 2 * ratio * _series(ratio, _ARTANH)


@helper
def phasor(cycles: float) -> complex:
    """Return exp(2πi·cycles), as the fourth power of a short turn. The error is below 10⁻¹¹."""
    quarter = (cycles - np.rint(cycles)) * (math.pi / 2)
    turn = complex(_series(quarter, _COSINE), quarter * _series(quarter, _SINE))
    return (turn * turn) * (turn * turn)


@helper
def normal(state: np.uint64, variance: float) -> tuple[complex, np.uint64]:
    """Draw from CN(0, variance). A word's upper 40 bits give the power, and the rest the phase."""
    word = _hashed(state + _STEP)
    power = -variance * _logarithm((np.int64(word >> np.uint64(24)) + 0.5) * 2.0**-40)
    turn, size = phasor((np.int64(word) & (2**24 - 1)) * 2.0**-24), math.sqrt(power)
    return complex(size * turn.real, size * turn.imag), state + _STEP


@helper
def fill_normal(state: np.uint64, values: Complex, variance: float) -> np.uint64:
    for n in range(len(values)):
        values[n], state = normal(state, variance)
    return state


@helper
def gamma(state: np.uint64, shape: float) -> tuple[float, np.uint64]:
    """Marsaglia and Tsang's method (2000), for a shape of at least one."""
    b = shape - 1 / 3
    while True:
        pair, state = normal(state, 2.0)
        uniform, state = _uniform(state)
        x, cube = pair.real, (1 + pair.real / math.sqrt(9 * b)) ** 3
        is_inside = uniform < 1 - 0.0331 * x**4
        if cube > 0 and (
            is_inside or math.log(uniform) < x * x / 2 + b * (1 - cube + math.log(cube))
        ):
            return b * cube, state


@kernel
def first_states(key: np.uint64, drops: Integer, places: Integer) -> Integer:
    """Return a state for each pair of a drop and a place, by hashing them into the key."""
    states = np.empty(len(drops), np.uint64)
    for n in range(len(states)):
        of_drop = _hashed(key + _STEP * np.uint64(drops[n]))
        states[n] = _hashed(of_drop + _STEP * np.uint64(places[n]))
    return states


@kernel
def uniforms(states: Integer, counts: Integer) -> Real:
    """Return so many variates in [0, 1) from each stream, one stream after the other."""
    values, start = np.empty(counts.sum()), 0
    for stream, state in enumerate(states):
        for n in range(counts[stream]):
            values[np.uint64(start + n)], state = _uniform(state)
        states[stream], start = state, start + counts[stream]
    return values


@kernel
def normals(states: Integer, count: int, variance: float) -> Complex:
    values = np.empty((len(states), count), np.complex128)
    for stream, state in enumerate(states):
        states[stream] = fill_normal(state, values[stream], variance)
    return values


@kernel
def gammas(states: Integer, count: int, shape: int) -> Real:
    """Return so many Gamma variates from each stream. For the shape 0 they are zero."""
    values = np.zeros((len(states), count))
    for stream in range(len(states) if shape else 0):
        for n in range(count):
            values[stream, n], states[stream] = gamma(states[stream], shape)
    return values
