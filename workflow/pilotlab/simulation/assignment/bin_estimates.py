"""What MMSE estimation achieves in each angular bin, if the bins fade independently.

In a bin, users have powers Sₙ and send pilots pₙ, so the training signal has the covariance
C = Σ Sₙ·pₙ·pₙᴴ + noise·I. The estimate of user n then has the power Φₙ = Sₙ²·pₙᴴC⁻¹pₙ.

Let one more user, of power S, send the code c. By the Sherman–Morrison formula its own error is
t = S/(1 + S·cᴴC⁻¹c), and each Φₙ falls by t·Sₙ²·|pₙᴴC⁻¹c|².

Arrays start with (station, bin).
"""

from collections.abc import Callable
from functools import partial
from typing import Protocol

import numpy as np

from pilotlab.model.array_types import Complex, Integer, Real, adjoint, power
from pilotlab.simulation.codes import Codebook

_ROUNDING = 1e-7  # of a bin's power, added to its noise so that C⁻¹ keeps enough digits

# From one more user's error t (J, B, K, codes) and weights (J, B), to the weighted sum over bins of
# what each station's own users lose of their Φ; (J, own user, K, codes).
OwnLosses = Callable[[Real, Real], Real]


class BinEstimates(Protocol):
    """For the codes (J, K) that users hold. A cell whose codes are −1 is silent."""

    own: Real  # Φ of each station's own users, (J, B, K)
    total: Real  # Σ Φ over all users, (J, B)

    def joining(self, cell: int) -> tuple[Real, Real, OwnLosses]:
        """For each code c of a silent cell: cᴴC⁻¹c, Σ Sₙ²·|pₙᴴC⁻¹c|², and the own users' part."""


class _Spectra:
    def __init__(self, spectra: Real, noise: float) -> None:
        cells, bins, _ = spectra.shape
        self.powers, self.squares = spectra, spectra**2
        self.noise = noise + _ROUNDING * spectra.sum(axis=-1, keepdims=True)
        each = np.arange(cells)
        self.own_squares = self.squares.reshape(cells, bins, cells, -1)[each, :, each]


class _OnSharedPilots:
    """Any two codes are equal or orthogonal, so C is diagonal. `pilots` numbers them (J, codes)."""

    def __init__(self, spectra: _Spectra, pilots: Integer, held: Integer) -> None:
        sent = np.where(held >= 0, np.take_along_axis(pilots, held, axis=1), -1)
        self._spectra, self._pilots = spectra, pilots
        self._sends = 1.0 * (sent[..., None] == np.arange(pilots.max() + 1))  # (J, K, pilot)
        sends = self._sends.reshape(held.size, -1)
        self._inverse = 1 / (spectra.powers @ sends + spectra.noise)
        self._explained = (spectra.squares @ sends) * self._inverse
        self.own = spectra.own_squares * (self._inverse @ self._sends.swapaxes(1, 2))
        self.total = self._explained.sum(axis=-1)

    def joining(self, cell: int) -> tuple[Real, Real, OwnLosses]:
        inverse, shares = (
            values[..., self._pilots[cell]] for values in (self._inverse, self._sends)
        )

        def own_losses(errors: Real, weights: Real) -> Real:
            exposed = (self.own @ shares) * inverse * weights[..., None]
            losses = np.einsum("jbc,jbkc->jkc", exposed, errors)
            return np.asarray(shares[:, :, None] * losses[:, None])

        return inverse, self._explained[..., self._pilots[cell]] * inverse, own_losses


class _OnAnyPilots:
    def __init__(self, spectra: _Spectra, codebook: Complex, held: Integer) -> None:
        self._spectra, self._codebook, symbols = spectra, codebook, codebook.shape[1]
        self._sent = np.take_along_axis(codebook, held[:, None], axis=2) * (held >= 0)[:, None]
        rows = self._sent.swapaxes(1, 2).reshape(-1, symbols)
        outer = np.ascontiguousarray(rows[:, :, None] * rows[:, None].conj(), dtype=complex)
        covariance, self._by_squares = (
            (values @ outer.reshape(len(rows), -1).view(float))
            .view(complex)
            .reshape(*values.shape[:2], symbols, symbols)
            for values in (spectra.powers, spectra.squares)
        )
        self._inverse = np.linalg.inv(covariance + spectra.noise[..., None] * np.eye(symbols))
        self.own = spectra.own_squares * _forms(self._inverse, self._sent)
        flat = (m.reshape(*m.shape[:2], -1) for m in (self._inverse, self._by_squares))
        self.total = np.vecdot(*flat).real

    def joining(self, cell: int) -> tuple[Real, Real, OwnLosses]:
        codes = self._codebook[cell]
        solved = (self._inverse.reshape(-1, len(codes)) @ codes).reshape(
            *self.total.shape, *codes.shape
        )

        def own_losses(errors: Real, weights: Real) -> Real:
            exposed = power(adjoint(self._sent)[:, None] @ solved)
            exposed *= (self._spectra.own_squares * weights[..., None])[..., None]
            by_code = exposed.transpose(0, 3, 2, 1) @ errors.transpose(0, 3, 1, 2)
            return np.asarray(by_code.transpose(0, 2, 3, 1))

        drains = _column_products(solved, self._by_squares @ solved)
        return _column_products(codes, solved), drains.clip(min=0), own_losses


def _column_products(left: Complex, right: Complex) -> Real:
    return np.asarray(np.vecdot(left.mT, right.mT).real)


def _forms(matrices: Complex, codes: Complex) -> Real:
    """cᴴ·A·c, for matrices (J, B, Q, Q) and each station's codes (J, Q, K)."""
    cells, bins, symbols, _ = matrices.shape
    applied = (matrices.reshape(cells, -1, symbols) @ codes).reshape(cells, bins, symbols, -1)
    return _column_products(codes[:, None], applied)


def bin_estimator(
    spectra: Real, noise: float, codebook: Codebook
) -> Callable[[Integer], BinEstimates]:
    """Return the function from the held codes to their estimates."""
    if codebook.shared_pilots is None:
        return partial(_OnAnyPilots, _Spectra(spectra, noise), codebook.codes)
    return partial(_OnSharedPilots, _Spectra(spectra, noise), codebook.shared_pilots)
