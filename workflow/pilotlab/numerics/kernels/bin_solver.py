"""Tell a station's users apart by a Q×Q solve in each angular bin, with a bin in each lane."""

import numpy as np

from pilotlab.model.array_types import Complex, Real
from pilotlab.numerics.compiling import kernel
from pilotlab.numerics.kernels import hermitian
from pilotlab.numerics.kernels.lanes import LANES, conj, get, put, real, spread, zeros

# Of a bin's power, added to its noise. It keeps rounding in the inverse below that noise.
_ROUNDING = 1e-8


@kernel
def solve(
    pilots: Complex, pairs: Complex, received: Complex, means: Real, variances: Real
) -> tuple[Real, Real, Real]:
    """Return PᴴC⁻¹(y − P·means), diag(PᴴC⁻¹P), and the noise that was taken for each bin.

    In a bin, C = P·diag(variances)·Pᴴ + noise·I. All arrays start with the station and end with the
    bin. The means are over (real or imaginary, user), and `pairs` is each p·pᴴ over (Q, Q, user).
    """
    (stations, users, bins), size = variances.shape, pilots.shape[1]
    matched, precisions, noises = (
        np.empty_like(means),
        np.empty_like(variances),
        np.empty((stations, bins)),
    )
    system, beliefs = zeros(size, size), zeros(3, users)
    solved = zeros(size + 1, size)  # C⁻¹, and below it (y − P·means)ᴴ·C⁻¹
    for s in range(stations):
        for first in range(0, bins, LANES):
            start, count = np.uint64(first), np.uint64(min(LANES, bins - first))
            for n in range(users):
                for b in range(count):
                    put(
                        beliefs,
                        0,
                        n,
                        b,
                        complex(means[s, 0, n, start + b], means[s, 1, n, start + b]),
                    )
                    put(beliefs, 1, n, b, variances[s, n, start + b])
            noise = spread(1)
            for i in range(size):
                for b in range(count):
                    put(solved, size, i, b, received[s, i, start + b])
                rest = solved[size, i]
                for n in range(users):
                    rest -= pilots[s, i, n] * beliefs[0, n]
                solved[size, i] = conj(rest)
                for k in range(0, i + 1, 2):  # two sums at a time, so that neither waits
                    second, one, two = min(k + 1, i), spread(0), spread(0)
                    for n in range(users):
                        one += pairs[s, i, k, n] * real(beliefs[1, n])
                        two += pairs[s, i, np.uint64(second), n] * real(beliefs[1, n])
                    system[i, k], system[i, second] = one, two
                for k in range(size):
                    solved[i, k] = spread(int(i == k))
                noise += _ROUNDING * real(system[i, i])
            for i in range(size):
                system[i, i] += noise
            hermitian.solve(system, size, solved)
            beliefs[2, 0] = noise
            for n in range(users):
                despread = precision = spread(0)
                for i in range(size):
                    despread += solved[size, i] * pilots[s, i, n]
                    precision += pairs[s, i, i, n].real / 2 * real(solved[i, i])
                    for k in range(i):
                        precision += real(pairs[s, k, i, n] * solved[i, k])
                beliefs[0, n], beliefs[1, n] = conj(despread), 2 * precision
                for b in range(count):
                    value = get(beliefs, 0, n, b)
                    matched[s, 0, n, start + b], matched[s, 1, n, start + b] = (
                        value.real,
                        value.imag,
                    )
                    precisions[s, n, start + b] = get(beliefs, 1, n, b).real
            for b in range(count):
                noises[s, start + b] = get(beliefs, 2, 0, b).real
    return matched, precisions, noises
