"""Random variates from many streams, each of which is one word of SplitMix64's state.

That generator (Steele, Lea and Flood, 2014) hashes a counter, so a loop over its numbers has no
chain of dependence. Box and Muller's transform is written in polynomials and in single precision,
so the compiler draws eight or sixteen normal variates at a time. Their rounding, at −130 dB, is
just more randomness. Every helper takes a state, and returns it advanced.
"""

import math

import numpy as np

from pilotlab.model.array_types import Complex, Integer, Real
from pilotlab.numerics.compiling import exact_helper, helper, kernel

_STEP = np.uint64(0x9E3779B97F4A7C15)
_BITS_OF_ONE = np.float64(1).view(np.uint64)
_BITS_OF_ROOT_HALF = np.float32(math.sqrt(0.5)).view(np.int32)
_BELOW_ONE = np.nextafter(np.float32(1), np.float32(0))
# Series in x², highest term first, of 2·artanh(x)/x, cos(x) and sin(x)/x.
_ARTANH = tuple(np.float32(2 / n) for n in (9, 7, 5, 3, 1))
_COSINE = tuple(np.float32((-1) ** n / math.factorial(2 * n)) for n in (4, 3, 2, 1, 0))
_SINE = tuple(np.float32((-1) ** n / math.factorial(2 * n + 1)) for n in (4, 3, 2, 1, 0))


@helper
def _hashed(word: np.uint64) -> np.uint64:
    word = (word ^ (word >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return word ^ (word >> np.uint64(31))


@helper
def _uniform(state: np.uint64) -> tuple[float, np.uint64]:
    return np.int64(_hashed(state + _STEP) >> np.uint64(11)) * 2.0**-53, state + _STEP


@exact_helper
def _series(x: np.float32, coefficients: tuple[np.float32, ...]) -> np.float32:
    """The terms are written out, since an inner loop would keep the outer one from vectorising."""
    (a, b, c, d, e), square = coefficients, x * x
    return (((a * square + b) * square + c) * square + d) * square + e


@exact_helper
def _logarithm(x: np.float32) -> np.float32:
    """Split off a power of two, so that the rest is near 1."""
    bits, one = np.float32(x).view(np.int32), np.float32(1)
    exponent = np.int32(np.int32(bits - _BITS_OF_ROOT_HALF) >> 23)
    rest = np.int32(bits - (exponent << 23)).view(np.float32)
    ratio = (rest - one) / (rest + one)
    return np.float32(exponent) * np.float32(math.log(2)) + ratio * _series(ratio, _ARTANH)


@helper
def _level_and_angle(state: np.uint64) -> tuple[np.float32, np.float32]:
    """Return a level in (0, 1) from a word's upper 40 bits, and an angle in ±π/4 from the rest.

    The level is set into the mantissa of 1, since AVX2 converts long integers only one at a time.
    """
    word = _hashed(state)
    mantissa = word >> np.uint64(24) << np.uint64(12) | np.uint64(2**11)
    level = np.uint64(mantissa | _BITS_OF_ONE).view(np.float64) - 1
    angle = np.float32(np.int32(word << np.uint64(8))) * np.float32(math.pi / 2**33)
    return min(np.float32(level), _BELOW_ONE), angle


@exact_helper
def _box_muller(level: np.float32, angle: np.float32) -> tuple[np.float32, np.float32]:
    """Return the real and the imaginary part of √(−log level)·exp(4i·angle)."""
    real, imag = _series(angle, _COSINE), angle * _series(angle, _SINE)
    real, imag = real * real - imag * imag, real * (imag + imag)
    real, imag = real * real - imag * imag, real * (imag + imag)
    size = np.sqrt(-_logarithm(level))
    return size * real, size * imag


@helper
def normal(state: np.uint64, variance: float) -> tuple[complex, np.uint64]:
    """Draw from CN(0, variance)."""
    level, angle = _level_and_angle(state + _STEP)
    real, imag = _box_muller(level, angle)
    return math.sqrt(variance) * complex(real, imag), state + _STEP


@helper
def fill_normal(
    state: np.uint64, values: Complex, deviations: Real | tuple[float] = (1.0,)
) -> np.uint64:
    """The same for many values, in runs of equal length that each have their deviation.

    The transform has a loop to itself, so that it fills whole vectors of single precision.
    """
    parts, run = np.empty((2, len(values)), np.float32), len(values) // len(deviations)
    for n in range(len(values)):
        state += _STEP
        parts[0, n], parts[1, n] = _level_and_angle(state)
    for n in range(len(values)):
        parts[0, n], parts[1, n] = _box_muller(parts[0, n], parts[1, n])
    for row, deviation in enumerate(deviations):
        for n in range(np.uint64(row * run), np.uint64(row * run + run)):
            values[n] = complex(deviation * parts[0, n], deviation * parts[1, n])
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
    values, start = np.empty(sum(counts)), 0
    for stream, state in enumerate(states):
        for n in range(counts[stream]):
            values[np.uint64(start + n)], state = _uniform(state)
        states[stream], start = state, start + counts[stream]
    return values


@kernel
def normals(states: Integer, deviations: Real, count: int) -> Complex:
    """Return so many complex variates for each of a stream's deviations, (stream, row)."""
    rows = deviations.shape[1]
    values = np.empty((len(states), rows * count), np.complex128)
    for stream, state in enumerate(states):
        states[stream] = fill_normal(state, values[stream], deviations[stream])
    return values


@kernel
def gammas(states: Integer, count: int, shape: int) -> Real:
    """Return so many Gamma variates from each stream. For the shape 0 they are zero."""
    values = np.zeros((len(states), count))
    for stream in range(len(states) if shape else 0):
        for n in range(count):
            values[stream, n], states[stream] = gamma(states[stream], shape)
    return values
