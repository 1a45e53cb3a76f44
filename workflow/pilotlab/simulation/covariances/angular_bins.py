"""The unitary 2-D DFT over an array, whose outputs are the angular bins."""

from dataclasses import dataclass, replace

import numpy as np

from pilotlab.model.array_types import Complex, Integer


@dataclass(frozen=True)
class AngularBins:
    """Bin b is long·width + short, with `long` counted along the array's longer axis.

    The DFT's phase centre is the array's centre, so a plane wave is real in the bins.
    """

    columns: int
    rows: int
    calibration: Complex | None = None  # (B, J, 1, M): phases that are applied before the DFT

    @property
    def width(self) -> int:
        return min(self.columns, self.rows)

    def of_blocks(self, blocks: Integer) -> "AngularBins":
        return (
            self
            if self.calibration is None
            else replace(self, calibration=self.calibration[blocks])
        )

    @property
    def _axes(self) -> tuple[int, ...]:
        return (-2, -1) if self.width > 1 else (-2,)

    @property
    def _centring(self) -> Complex:
        lengths = max(self.columns, self.rows), self.width
        long, short = (np.exp(1j * np.pi * (n - 1) * np.arange(n) / n) for n in lengths)
        return np.outer(long, short)

    def _long_axis_first(self, grid: Complex) -> Complex:
        """This is its own inverse."""
        return grid.swapaxes(-1, -2) if self.rows > self.columns else grid

    def to_bins(self, signals: Complex) -> Complex:
        """(…, M) → (…, bins)."""
        from scipy.fft import fftn

        calibrated = signals if self.calibration is None else signals * self.calibration
        grid = calibrated.reshape(*calibrated.shape[:-1], self.columns, self.rows)
        bins: Complex = fftn(self._long_axis_first(grid), axes=self._axes, norm="ortho")
        bins *= self._centring
        return bins.reshape(calibrated.shape)

    def from_bins(self, bins: Complex) -> Complex:
        from scipy.fft import ifftn

        grid = bins.reshape(*bins.shape[:-1], -1, self.width) * self._centring.conj()
        grid = ifftn(grid, axes=self._axes, norm="ortho", overwrite_x=True)
        at_antennas = self._long_axis_first(grid).reshape(bins.shape)
        return at_antennas if self.calibration is None else at_antennas * self.calibration.conj()


@dataclass(frozen=True, eq=False, kw_only=True)
class TrainedBins(AngularBins):
    """Any unitary matrix in the place of the DFT."""

    basis: Complex

    def to_bins(self, signals: Complex) -> Complex:
        return (signals.reshape(-1, len(self.basis)) @ self.basis).reshape(signals.shape)

    def from_bins(self, bins: Complex) -> Complex:
        return (bins.reshape(-1, len(self.basis)) @ self.basis.conj().T).reshape(bins.shape)
