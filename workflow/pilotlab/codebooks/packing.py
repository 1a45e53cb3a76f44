"""Grassmannian line packings: N lines in ℂ^Q with the least largest overlap."""

import math
from collections.abc import Iterator
from itertools import count

import numpy as np

from pilotlab.codebooks import mub
from pilotlab.codebooks.descent import COARSE, Descent, search
from pilotlab.codebooks.quality import coherence, coherence_bound, columns
from pilotlab.codebooks.request import Request, share_fourier_basis
from pilotlab.model.array_types import Complex, Real, power, unit_columns
from pilotlab.numerics.streams import complex_normal

_SECONDS = 8.0
_LARGEST_SIC = 32
_LARGEST_HARMONIC = 800  # lines × dimension


def packing_bound(lines: int, dimension: int) -> float:
    """The best of the Welch, orthoplex and Levenshtein lower bounds on the largest overlap."""
    bound = coherence_bound(lines, dimension, 1)
    if lines > dimension**2:
        excess = 2 * lines - dimension * (dimension + 1)
        levenshtein = excess / ((lines - dimension) * (dimension + 1))
        bound = math.sqrt(max(1 / dimension, levenshtein))
    return bound


def _as_cells(lines: Complex) -> Complex:
    """Columns Q×N as a codebook of N cells with one code each."""
    return unit_columns(lines).T[:, :, None]


def _heisenberg_orbit(rng: np.random.Generator, dimension: int, tries: int) -> Complex:
    """Q² shifts and modulations of one vector, tuned to be equiangular (a SIC)."""
    from scipy.optimize import minimize

    shifts = np.add.outer(np.arange(dimension), np.arange(dimension)) % dimension

    def frame_potential(parameters: Real) -> tuple[float, Real]:
        vector = parameters.view(complex)
        ambiguity = np.fft.fft(vector[shifts] * vector.conj())
        total, energy = (power(ambiguity) ** 2).sum(), power(vector).sum()
        back = dimension * np.fft.ifft(power(ambiguity) * ambiguity)
        gradient = 8 * ((back.conj() * vector[shifts]).sum(axis=0) / total - vector / energy)
        return np.log(total / energy**4), gradient.view(float)

    least, vector = np.inf, np.ones(dimension, dtype=complex)
    for _ in range(tries):
        start = rng.standard_normal(2 * dimension)
        options = {"ftol": 1e-16, "gtol": 1e-13}
        result = minimize(frame_potential, start, jac=True, method="L-BFGS-B", options=options)
        if result.fun < least:
            least, vector = result.fun, result.x.view(complex)
        if least < np.log(2 * dimension / (dimension + 1)) + 1e-10:
            break
    modulations = np.fft.fft(np.eye(dimension))
    return _as_cells((vector[shifts][:, None] * modulations).reshape(-1, dimension).T)


def _harmonic_frame(rng: np.random.Generator, order: int, dimension: int) -> Complex:
    """The columns of Q rows of a DFT matrix, chosen by swaps to be like a difference set."""
    waves = np.fft.fft(np.eye(order))
    shifts = waves[:, 1 : order // 2 + 1]  # the overlaps are sums of rows of this
    rows = rng.integers(order, size=(48, dimension))
    for slot in [*range(dimension)] * 3:
        rest = shifts[np.delete(rows, slot, axis=1)].sum(axis=1)
        rows[:, slot] = (power(rest[:, None] + shifts) ** 2).sum(axis=-1).argmin(axis=-1)
    return _as_cells(waves[rows[power(shifts[rows].sum(axis=1)).max(axis=-1).argmin()]])


def _best_harmonic(rng: np.random.Generator, lines: int, dimension: int) -> Complex:
    """The best harmonic frame of about N lines, filled up with the standard basis if short."""
    basis = _as_cells(np.eye(dimension, dtype=complex))
    orders = range(max(lines - dimension, dimension + 1), lines + dimension)
    frames = (np.vstack([_harmonic_frame(rng, order, dimension), basis]) for order in orders)
    return min((frame[: max(lines, len(frame) - dimension)] for frame in frames), key=coherence)


def _cyclic_orbits(rng: np.random.Generator, lines: int, dimension: int) -> Complex:
    """At least N lines that a random diagonal unitary of finite order permutes.

    Descent keeps a start's symmetry, and many of the best packings have one like this.
    """
    orbits = int(rng.integers(1, max(2, min(lines // 2, 12))))
    fixed = dimension if lines > 3 * dimension and rng.random() < 0.3 else 0
    order = max(2, -(-(lines - fixed) // orbits)) + int(rng.random() < 0.3)
    frequencies = np.resize(rng.permutation(order), dimension)
    turns = np.exp(2j * np.pi / order * np.outer(frequencies, np.arange(order)))
    moved = complex_normal(rng, dimension, orbits, 1) * turns[:, None]
    return _as_cells(np.hstack([moved.reshape(dimension, -1), np.eye(dimension)[:, :fixed]]))


def _thinned(packing: Complex, lines: int) -> Complex:
    """Drop the most crowded line until N are left."""
    rows = packing[:, :, 0]
    crowding = power(rows @ rows.conj().T) ** 8
    np.fill_diagonal(crowding, 0)
    kept = np.ones(len(rows), dtype=bool)
    for _ in range(len(rows) - lines):
        kept[np.where(kept, crowding @ kept, -1).argmax()] = False
    return packing[kept]


def pack_lines(request: Request, family: str) -> Complex:
    """JK lines as a codebook (JK, Q, 1).

    Plain descent misses the packings that are part of a larger, highly symmetric one, so the
    starts include SICs, MUBs, harmonic frames, group orbits and packings of more lines.
    """
    lines, dimension = request.cells * request.codes, request.pilot_length
    if lines <= dimension or dimension == 1:
        return share_fourier_basis(dimension, np.arange(lines)[:, None] % dimension)
    rng, descend = request.rng(family), Descent()
    larger = []
    if lines <= dimension * mub.known_bases(dimension):
        larger.append(_as_cells(columns(mub.complete_set(dimension, -(-lines // dimension)))))
    if lines <= dimension**2 and dimension <= _LARGEST_SIC:
        larger.append(_heisenberg_orbit(rng, dimension, tries=20 * dimension))
    if lines * dimension <= _LARGEST_HARMONIC:
        larger.append(_best_harmonic(rng, lines, dimension))

    def random_lines(number: int) -> Complex:
        return _as_cells(complex_normal(rng, dimension, number))

    def starts() -> Iterator[Complex]:
        for attempt in count():
            kind = attempt % 4
            if kind == 0:
                yield random_lines(lines)
            elif kind == 1 and larger and attempt < 16:
                source = larger[attempt // 4 % len(larger)]
                chosen = source[rng.permutation(len(source))[:lines]]
                yield chosen + 0.01 * complex_normal(rng, *chosen.shape)
            elif kind == 1:
                more = lines + int(rng.integers(1, lines // 3 + 2))
                yield _thinned(descend(random_lines(more), COARSE[:3], 100), lines)
            else:
                orbits = [_cyclic_orbits(rng, lines, dimension) for _ in range(3)]
                distinct = [orbit for orbit in orbits if coherence(orbit) < 1 - 1e-9]
                tuned = [descend(orbit, COARSE[:2], 25) for orbit in distinct]
                if tuned:
                    yield _thinned(min(tuned, key=coherence), lines)

    exact = [packing[:lines] for packing in larger] or [random_lines(lines)]
    bound = packing_bound(lines, dimension)
    return search(starts(), exact, bound, _SECONDS * request.effort, descend)


def grassmannian(request: Request) -> Complex:
    """JK lines dealt out to the cells, with no regard to orthogonality inside a cell."""
    rows = pack_lines(request, "grassmannian")
    return rows.reshape(request.cells, request.codes, -1).swapaxes(1, 2)
