"""A radix-2 FFT of eight rows at once, one in each lane of a vector.

It is a fifth of a drop with local scattering. SciPy's takes a third longer on these short rows,
and also computes the outputs that are not wanted.
"""

from functools import lru_cache
from typing import Any

import numpy as np
from numba import types

from pilotlab.model.array_types import Complex, Integer, Real
from pilotlab.numerics.compiling import IS_COMPILED, kernel
from pilotlab.numerics.kernels.emitter import VECTOR_BYTES, Emitter, emitted, emitted_by

_ROWS = VECTOR_BYTES // 4


def _emit_butterfly(_: Any, a: Any, i: Any, b: Any, k: Any, twiddle: Any) -> Any:
    def body(emit: Emitter) -> None:
        places = [emit.row(at, part) for at in (0, 2) for part in (0, 1)]
        (real, imag, x, y), (u, v) = map(emit.load, places), emit.parts(4)
        x, y = u * x - v * y, u * y + v * x
        for place, value in zip(places, (real + x, imag + y, real - x, imag - y), strict=True):
            emit.store(place, value)

    return types.void(a, types.intp, b, types.intp, types.complex64), emitted(body)


@emitted_by(_emit_butterfly)
def _butterfly(a: Real, i: int, b: Real, k: int, twiddle: complex) -> None:
    """a[i], b[k] = a[i] ± twiddle·b[k], for complex matrices with one vector in a row."""
    turned = twiddle * (b[k, 0] + 1j * b[k, 1])
    a[i], b[k] = a[i] + (turned.real, turned.imag), a[i] - (turned.real, turned.imag)


@lru_cache(maxsize=2)
def _plan(bins: int) -> tuple[Integer, Complex]:
    """Each bin's number with its bits reversed, and the twiddle factors."""
    places = np.arange(bins).reshape([2] * (bins.bit_length() - 1)).T.astype(np.uint32).ravel()
    return places, np.exp(2j * np.pi * np.arange(bins // 2) / bins).astype(np.complex64)


@kernel
def _transform(spectra: Complex, places: Integer, twiddles: Complex, count: int) -> Complex:
    rows, bins = spectra.shape
    sums, lanes = np.empty((rows, count), np.complex64), np.zeros((bins, 2, _ROWS), np.float32)
    flat = lanes.ravel()
    for first in range(0, rows, _ROWS):
        taken = min(_ROWS, rows - first)
        for b in range(bins):
            place = np.uint64(2 * _ROWS) * places[b]
            for r in range(_ROWS):
                value = spectra[np.uint64(first + min(r, taken - 1)), b]
                flat[place + np.uint64(r)] = value.real
                flat[place + np.uint64(_ROWS + r)] = value.imag
        half = 1
        while half < bins:
            stride = bins // (2 * half)
            for start in range(0, bins, 2 * half):
                for k in range(min(half, count)):  # the others lead to no wanted output
                    twiddle = twiddles[np.uint64(k * stride)]
                    _butterfly(lanes, start + k, lanes, start + half + k, twiddle)
            half *= 2
        for r in range(taken):
            row = sums[first + r]
            for m in range(count):
                row[m] = np.complex64(complex(lanes[m, 0, r], lanes[m, 1, r]))
    return sums


def sum_waves(spectra: Complex, count: int) -> Complex:
    """Σ spectra[:, b]·exp(2πi·b·m/bins) for m < count, in single precision. May overwrite them."""
    bins = spectra.shape[1]
    if IS_COMPILED and bins.bit_count() == 1:
        return _transform(spectra, *_plan(bins), count)
    from scipy.fft import ifft  # it takes several rows at once, which NumPy's does not

    return np.asarray(ifft(spectra, norm="forward", overwrite_x=True)[:, :count])
