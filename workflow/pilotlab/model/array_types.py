"""Array types, and the few operations that every package needs."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

# The names tell the reader what an array holds; NumPy's stubs lose dtypes in arithmetic.
Complex = NDArray[Any]
Real = NDArray[Any]
Integer = NDArray[Any]
Boolean = NDArray[Any]


def as_array(values: Any) -> NDArray[Any]:
    """Unlike `numpy.asarray`, this takes PyTorch's tensors with gradients, also inside lists."""
    if hasattr(values, "requires_grad"):
        return values.numpy(force=True)
    if isinstance(values, list | tuple) and any(hasattr(item, "requires_grad") for item in values):
        return np.array([as_array(item) for item in values])
    return np.asarray(values)


def adjoint(matrices: Complex) -> Complex:
    """The conjugate transpose of the last two axes."""
    return matrices.conj().swapaxes(-1, -2)


def power(values: Complex) -> Real:
    """|values|², without the square root of `abs`."""
    squares: Real = values.real**2 + values.imag**2
    return squares


def outer(values: Real) -> Real:
    """The product of every two values along the last axis."""
    return values[..., :, None] * values[..., None, :]


def phasors(angles: Real) -> Complex:
    """exp(i·angles) in single precision, which is ten times as quick. It is for random phases."""
    rounded = angles.astype(np.float32)
    return join_parts(np.cos(rounded), np.sin(rounded))


def unit_columns(matrices: Complex) -> Complex:
    """Every column scaled to norm one."""
    scaled: Complex = matrices / np.linalg.norm(matrices, axis=-2, keepdims=True)
    return scaled


def join_parts(real: Real, imag: Real) -> Complex:
    """real + i·imag, with no arithmetic: it is exact, and a NaN or infinity stays in its part."""
    joined = np.empty(real.shape, dtype=complex)
    joined.real, joined.imag = real, imag
    return joined


def size_of(values: NDArray[Any]) -> str:
    return "×".join(map(str, values.shape))


def in_parts(whole: range, most: int, multiple: int = 1) -> list[range]:
    """Cut a range into few equal parts of at most `most`, rounded up to the `multiple`."""
    size = math.ceil(len(whole) / math.ceil(len(whole) / max(most, 1)) / multiple) * multiple
    return [whole[start : start + size] for start in range(0, len(whole), size)]
