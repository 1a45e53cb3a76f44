"""A covariance that is of low rank, plus a multiple of I. Its cost is linear in the antennas."""

from dataclasses import dataclass, replace

import numpy as np

from pilotlab.model.array_types import Complex, Real, power


@dataclass(frozen=True)
class LowRankCovariance:
    """Bᵀ·core·B + white·I, where the r×M basis B is real and has orthonormal rows."""

    basis: Real
    core: Complex
    white: float

    def plus(self, noise: float) -> "LowRankCovariance":
        return replace(self, white=self.white + noise)

    def matrices(self, columns: int) -> Complex:
        return np.asarray(self.basis.T @ self.core @ self.basis + self.white * np.eye(columns))

    def along(self, beams: Complex) -> Real:
        """Return vᴴCv for beams (D, J, M, K) of unit norm; (D, J, K)."""
        inside = self.basis @ beams
        in_span = (inside.conj() * (self.core @ inside)).real.sum(axis=-2)
        return np.asarray(in_span + self.white * power(beams).sum(axis=-2))

    def divide(self, rows: Complex) -> Complex:
        """Return rows·C⁻¹ for rows (n, M). Outside the span, C is the white part alone."""
        inside = rows @ self.basis.T
        solved = np.linalg.solve(self.core.T + self.white * np.eye(len(self.core)), inside.T).T
        # Projected twice: rounding leaves a little in the span, which 1/white would magnify.
        outside = rows - inside @ self.basis
        return np.asarray(
            (solved - outside @ self.basis.T / self.white) @ self.basis + outside / self.white
        )
