"""The linear MMSE estimates of a station that allows for its hardware.

The amplifiers' distortion is more noise. A converter scales each entry of Y by its Bussgang gain,
and adds distortion that is correlated between the entries. So Y is divided by those gains, and the
covariance of that distortion joins the noise's.
"""

from dataclasses import dataclass, replace

import numpy as np

from pilotlab.model.array_types import Complex, Real, adjoint, outer
from pilotlab.numerics.linalg import inverse_roots
from pilotlab.simulation.covariances.dense import (
    Dense,
    DensePrior,
    PilotGroup,
    to_own_basis,
    turned,
)
from pilotlab.simulation.covariances.priors import Independent
from pilotlab.simulation.covariances.residuals import ChannelEstimates
from pilotlab.simulation.hardware.converter import Converter
from pilotlab.simulation.hardware.front_end import STATION_EVM, USER_EVM, FrontEnd


def _as_noise(converter: Converter, inputs: Complex, mean_powers: Real) -> tuple[Real, Complex]:
    """Return the gains, and the covariance of the distortion once they are divided out.

    `inputs` is the covariance of Y, in units of the converters' mean powers.
    """
    gains, distortion = converter.linearised(inputs)
    return gains, distortion * outer(np.sqrt(mean_powers) / gains)


@dataclass(frozen=True)
class ImpairedIndependent(Independent):
    """Each antenna's symbols are a problem of their own, so no matrix is larger than Q×Q."""

    front_end: FrontEnd

    def _in_white_noise(
        self, pilots: Complex, gains: Real, received: Complex
    ) -> tuple[Complex, Real | float, Complex]:
        heard, groups = self.front_end.heard, self.variances.shape[-1]
        heard = heard if heard.shape[-1] == groups else heard.mean(-1)[..., None].repeat(groups, -1)
        front_end = replace(self.front_end, heard=heard.reshape(len(heard), -1, 1))
        if not front_end.converter:
            return pilots, front_end.analogue_noise, received

        noise = front_end.analogue_noise[..., None] * np.eye(pilots.shape[2])
        inputs = pilots * gains[:, :, None] @ adjoint(pilots) + noise
        inputs /= inputs.diagonal(0, 2, 3).real.mean(axis=-1)[..., None, None]
        scales, distortion = _as_noise(front_end.converter, inputs, front_end.input_powers)
        whitening = adjoint(inverse_roots(noise + distortion))
        return whitening @ pilots, 1.0, whitening / scales[:, :, None] @ received


def independent_prior(variances: Real, noise: float, front_end: FrontEnd | None) -> Independent:
    if front_end:
        return ImpairedIndependent(variances, noise, front_end)
    return Independent(variances, noise)


class ImpairedDense(DensePrior):
    """A converter couples all of a pilot's symbols, so behind one all users are a single group."""

    def __init__(
        self, links: Dense, codes: Complex, powers: Real, front_end: FrontEnd, means: Complex | None
    ) -> None:
        super().__init__(links, codes, powers, front_end.thermal_noise)
        network, (symbols, users) = front_end.network, codes.shape
        heard = turned(np.tensordot(powers, self._covariances, (0, 1)), -1)
        if means is not None:
            heard += adjoint(means[0]) @ means[0]
        shares = network[USER_EVM] ** 2 + network[STATION_EVM] ** 2 * np.eye(heard.shape[-1])
        amplifiers = shares * heard / symbols
        self._amplifiers = to_own_basis(amplifiers)
        self._gains: Real | float = 1.0
        self._converters: Complex | float = 0.0
        if front_end.converter:
            self._groups = [PilotGroup(np.arange(users), np.eye(symbols), codes)]
            self._gains, self._converters = self._converted(
                front_end.converter, front_end, amplifiers
            )

    def _converted(
        self, converter: Converter, front_end: FrontEnd, amplifiers: Complex
    ) -> tuple[Real, Complex]:
        """Return the converters' gains (J, Q, M), and what they add to S in its own basis."""
        (stations, antennas, _), symbols = amplifiers.shape, len(self._codes)
        pairs = self._codes.conj()[:, None] * self._codes * self._powers
        inputs = np.tensordot(pairs, self._links.at_antennas(), (2, 1)).transpose(2, 0, 3, 1, 4)
        inputs = inputs + _in_each_symbol(amplifiers + self._noise * np.eye(antennas), symbols)
        inputs = inputs.reshape(stations, symbols * antennas, -1)

        powers = inputs.diagonal(0, 1, 2).real.reshape(stations, symbols, antennas).mean(axis=1)
        inputs /= outer(np.tile(np.sqrt(powers), symbols))
        mean_powers = np.tile(np.broadcast_to(front_end.input_powers[0], powers.shape), symbols)
        gains, distortion = _as_noise(converter, inputs, mean_powers)
        blocks = distortion.reshape(stations, symbols, antennas, symbols, antennas).swapaxes(2, 3)
        return gains.reshape(stations, symbols, antennas), turned(blocks, 1).swapaxes(2, 3)

    def _with_distortion(self, blocks: Complex) -> Complex:
        return blocks + _in_each_symbol(self._amplifiers, blocks.shape[1]) + self._converters

    def estimates(self, pilots: Complex, received: Complex) -> ChannelEstimates:
        return super().estimates(pilots, received / self._gains)


def _in_each_symbol(covariances: Complex, symbols: int) -> Complex:
    """Return I ⊗ R, as (J, Q, M, Q, M)."""
    return np.eye(symbols)[:, None, :, None] * covariances[:, None, :, None]
