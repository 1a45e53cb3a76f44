"""A uniform converter on the real and on the imaginary part, and what it does to a Gaussian.

By Bussgang's theorem its output is its input times a gain, plus distortion that is uncorrelated
with that input. All powers here are in units of the mean input power that the converter is set for.
"""

from functools import cache, cached_property

import numpy as np

from pilotlab.model.array_types import Complex, Real, outer
from pilotlab.numerics import kernels

_POWERS = np.linspace(np.log(1e-16), np.log(1e4), 2001)  # the logarithms that are tabulated
_ANGLES = np.linspace(0, np.pi / 2, 2049)  # likewise, the arcsines of correlations
_MOST_CORRELATED_BITS = 6  # with more, two inputs must be all but equal for their distortions to be


def _gain_and_power(step: float, bits: int, deviations: Real) -> tuple[Real, Real]:
    """Return the Bussgang gain and the output's power, for real Gaussian inputs."""
    from scipy.special import ndtr

    levels = np.arange(1, 2 ** (bits - 1))
    thresholds = step * levels / deviations[..., None]
    densities = (1 + 2 * np.exp(-(thresholds**2) / 2).sum(axis=-1)) / np.sqrt(2 * np.pi)
    return step / deviations * densities, step**2 * (0.25 + 4 * ndtr(-thresholds) @ levels)


def _read(points: Real, axis: Real, tables: Real) -> Real:
    """Interpolate tables on an even axis. NumPy would search that axis for each point."""
    places = (points.ravel() - axis[0]) * (1 / (axis[1] - axis[0]))
    return kernels.products.tabulated(places, tables).reshape(-1, *points.shape)


class Converter:
    """Its output is divided by its gain at the mean input power."""

    def __init__(self, bits: int) -> None:
        from scipy.optimize import minimize_scalar

        def squared_error(log_step: float) -> float:
            gain, output = _gain_and_power(np.exp(log_step), bits, np.ones(()))
            return float(np.log(output - 2 * gain + 1))

        widest = np.log(12 / 2**bits)
        best = minimize_scalar(squared_error, bounds=(widest - 2, widest), options={"xatol": 1e-7})
        self.bits, self.step = bits, float(np.exp(best.x))
        gain, output = _gain_and_power(self.step, bits, np.ones(()))
        self._gain, self.distortion = float(gain), float(output / gain**2 - 1)

        gains, outputs = _gain_and_power(self.step, bits, np.exp(_POWERS / 2))
        distortions = (outputs - gains**2 * np.exp(_POWERS)) / gain**2
        self._log_gains_and_distortions = np.array([np.log(gains / gain), distortions])

    def convert(self, signals: Complex, mean_powers: Real) -> Complex:
        """Quantise signals (…, M), with the step that each antenna's mean power calls for."""
        steps, highest = self.step * np.sqrt(mean_powers / 2), 2 ** (self.bits - 1)
        levels = (signals * (1 / steps)).view(float)
        np.floor(levels, out=levels).clip(-highest, highest - 1, out=levels)
        levels += 0.5
        return levels.view(complex) * (steps / self._gain)

    def at(self, powers: Real) -> tuple[Real, Real]:
        """Return the gain and the distortion's power, for Gaussian inputs of these powers."""
        log_gains, distortions = _read(np.log(powers), _POWERS, self._log_gains_and_distortions)
        return np.exp(log_gains), distortions

    @cached_property
    def _correlations(self) -> Real:
        """Of two distortions, at the _ANGLES of their inputs' correlation, by Price's theorem."""
        highest, angles = 2 ** (self.bits - 1), (_ANGLES[1:] + _ANGLES[:-1])[:, None] / 2
        thresholds = self.step * np.arange(1 - highest, highest)
        densities = sum(
            np.exp(-(t**2 + ((thresholds - t * np.sin(angles)) / np.cos(angles)) ** 2) / 2).sum(1)
            for t in thresholds
        )
        slopes = self.step**2 / (2 * np.pi) * densities - self._gain**2 * np.cos(angles[:, 0])
        sums = np.append(0, slopes.cumsum())
        return 0.999 * sums / sums[-1]  # so that the table's errors leave a covariance positive

    def _correlation(self, of_inputs: Real) -> Real:
        angles = np.arcsin(of_inputs.clip(-1, 1))
        if self.bits == 1:
            return (angles - of_inputs) * ((1 - 1e-9) / (np.pi / 2 - 1))
        if self.bits > _MOST_CORRELATED_BITS:
            return 0 * angles
        return np.sign(angles) * _read(np.abs(angles), _ANGLES, self._correlations[None])[0]

    def linearised(self, covariances: Complex) -> tuple[Real, Complex]:
        """Return the gains and the distortions' covariance, for jointly Gaussian inputs.

        At one bit this is the arcsine law. With more, the correlations are those that inputs of the
        mean power would have.
        """
        powers = covariances.diagonal(0, -2, -1).real
        gains, distortions = self.at(powers)
        inputs = np.ascontiguousarray(covariances / outer(np.sqrt(powers)), complex)
        correlations = self._correlation(inputs.view(float)).view(complex)
        np.einsum("...ii->...i", correlations)[:] = 1
        return gains, correlations * outer(np.sqrt(distortions))


converter_of = cache(Converter)
