"""What a construction is asked for."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pilotlab.model.array_types import Complex
from pilotlab.model.network import MAX_PILOT_LENGTH
from pilotlab.numerics.streams import complex_normal, stream
from pilotlab.simulation.deployment.interface import Deployment


@dataclass(frozen=True)
class Request:
    cells: int
    pilot_length: int
    codes: int
    seed: int = 1
    effort: float = 1.0  # scales the work of a numerical search
    deployment: Deployment | None = None  # None if the cells' places are unknown

    @property
    def shape(self) -> tuple[int, int, int]:
        return self.cells, self.pilot_length, self.codes

    @property
    def bases(self) -> int:
        """How many whole bases it takes to give a cell its codes."""
        return -(-self.codes // self.pilot_length)

    @property
    def longer_pilots(self) -> range:
        """The lengths that a refusal may suggest. Trying all up to the limit would take seconds."""
        longest = min(max(2 * self.pilot_length, 128), MAX_PILOT_LENGTH)
        return range(self.pilot_length + 1, longest + 1)

    def bases_from(self, available: int) -> int:
        """Return how many bases all cells take. Each has its own, if there are enough for that."""
        if self.bases == 1 or self.cells * self.bases <= available:
            return self.cells * self.bases
        return -(-self.cells * self.codes // self.pilot_length)

    def dealt(self, bases: Complex) -> Complex:
        """Deal the codes of the bases (…, count, Q, Q) out in order, cell after cell."""
        *leading, count, symbols, _ = bases.shape
        codes = bases.mT.reshape(*leading, -1, symbols)
        if count < self.cells * self.bases:  # a cell then starts where the last one ended
            codes = codes[..., : self.cells * self.codes, :]
        return codes.reshape(*leading, self.cells, -1, symbols).mT

    def rng(self, family: str) -> np.random.Generator:
        return stream(self.seed, f"codebook {family}")


def haar_columns(gaussian: Complex) -> Complex:
    """Orthonormalise Gaussian columns. QR alone is not uniform: its phases must be fixed."""
    bases, triangles = np.linalg.qr(gaussian)
    return bases * np.exp(1j * np.angle(triangles.diagonal(0, -2, -1)))[..., None, :]


def haar_unitaries(rng: np.random.Generator, count: int, size: int) -> Complex:
    """Return uniformly random unitary matrices."""
    return haar_columns(complex_normal(rng, count, size, size))


def share_fourier_basis(pilot_length: int, chosen: ArrayLike) -> Complex:
    """The codebook whose cell j has the columns chosen[j] of the unitary DFT matrix."""
    rows: Complex = np.fft.fft(np.eye(pilot_length), norm="ortho")[np.asarray(chosen)]
    return rows.swapaxes(1, 2)
