"""Tell a station's users apart by a Q×Q solve in each angular bin, with a bin in each lane."""

import numpy as np

from pilotlab.model.array_types import Complex, Real
from pilotlab.numerics.compiling import helper, kernel
from pilotlab.numerics.kernels import hermitian
from pilotlab.numerics.kernels.lanes import LANES, Lanes, conj, get, put, real, spread, zeros

# Of a bin's power, added to its noise. It keeps rounding in the inverse below that noise.
_ROUNDING = 1e-8


@helper
def _invert(system: Lanes, root_inverse: Lanes) -> None:
    """Replace the lower triangle of C by that of C⁻¹."""
    size = len(system)
    hermitian.factorise(system, size)
    for k in range(size):  # row k is the conjugate of column k of the factor's inverse
        root_inverse[k, k] = system[k, k]
        for i in range(k + 1, size):
            value = spread(0)
            for t in range(k, i):
                value -= root_inverse[k, t] * conj(system[i, t])
            root_inverse[k, i] = value * real(system[i, i])
    for i in range(size):
        for k in range(i + 1):
            value = spread(0)
            for t in range(i, size):
                value += root_inverse[i, t] * conj(root_inverse[k, t])
            system[i, k] = value


@kernel
def solve(
    pilots: Complex, pairs: Complex, received: Complex, means: Real, variances: Real
) -> tuple[Real, Real, Real]:
    """Return PᴴC⁻¹(y − P·means), diag(PᴴC⁻¹P), and the noise that was taken for each bin.

    In a bin, C = P·diag(variances)·Pᴴ + noise·I. All arrays start with the station and end with the
    bins, which fill whole lanes. The means are over (real or imaginary, user), and `pairs` is each
    p·pᴴ over (Q, Q, user).
    """
    (stations, users, bins), size = variances.shape, pilots.shape[1]
    matched, precisions = np.empty_like(means), np.empty_like(variances)
    noises = np.empty((stations, bins))
    system, room = zeros(size, size), zeros(size, size)
    beliefs, signals = zeros(3, users), zeros(2, size)
    for s, strip in np.ndindex(stations, bins // LANES):
        start = np.uint64(strip * LANES)
        for n in range(users):
            for b in range(np.uint64(LANES)):
                mean = complex(means[s, 0, n, start + b], means[s, 1, n, start + b])
                put(beliefs, 0, n, b, mean)
                put(beliefs, 1, n, b, variances[s, n, start + b])
        noise = spread(1)
        for i in range(size):
            for b in range(np.uint64(LANES)):
                put(signals, 0, i, b, received[s, i, start + b])
            rest = signals[0, i]
            for n in range(users):
                rest -= pilots[s, i, n] * beliefs[0, n]
            signals[0, i] = rest
            for k in range(0, i + 1, 2):  # two sums at a time, so that neither waits
                second, one, two = np.uint64(min(k + 1, i)), spread(0), spread(0)
                for n in range(users):
                    one += pairs[s, i, k, n] * real(beliefs[1, n])
                    two += pairs[s, i, second, n] * real(beliefs[1, n])
                system[i, k], system[i, second] = one, two
            noise += _ROUNDING * real(system[i, i])
        for i in range(size):
            system[i, i] += noise
        _invert(system, room)
        for i in range(size):
            signals[1, i] = system[i, i] * signals[0, i]
            for k in range(i):
                signals[1, i] += system[i, k] * signals[0, k]
                signals[1, k] += conj(system[i, k]) * signals[0, i]
        for n in range(users):
            despread = straight = crossed = spread(0)
            for i in range(size):
                despread += pilots[s, i, n].conjugate() * signals[1, i]
                straight += pairs[s, i, i, n].real / 2 * real(system[i, i])
                for k in range(i):
                    crossed += real(pairs[s, k, i, n] * system[i, k])
            beliefs[0, n], beliefs[1, n] = despread, 2 * (straight + crossed)
        beliefs[2, 0] = noise
        for n in range(users):
            for b in range(np.uint64(LANES)):
                value = get(beliefs, 0, n, b)
                matched[s, 0, n, start + b], matched[s, 1, n, start + b] = value.real, value.imag
                precisions[s, n, start + b] = get(beliefs, 1, n, b).real
        for b in range(np.uint64(LANES)):
            noises[s, start + b] = get(beliefs, 2, 0, b).real
    return matched, precisions, noises
