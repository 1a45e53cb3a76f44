"""A user's own fading: a plain NumPy function that gives one link's covariance."""

from contextlib import suppress

import numpy as np

from pilotlab.model.array_types import Complex, adjoint
from pilotlab.model.network import Network
from pilotlab.simulation.channels.arrays import ROWS
from pilotlab.simulation.channels.fading import FADING_MODELS, sight_lines_at_arrays
from pilotlab.simulation.channels.matrices import MatrixCovariances
from pilotlab.simulation.deployment.interface import LargeScaleFading
from pilotlab.simulation.own.function import Kind, OwnFunction

_LOADING = 1e-12  # of the trace, so that a singular covariance has a Cholesky factor
_SLACK = 1e-5  # of the trace, for the rounding of single precision


def _roots(function: OwnFunction, covariances: Complex) -> Complex:
    """Return F with Fᴴ·F = R. Cholesky's is the same on every processor, and so comes first."""
    traces = np.abs(covariances.trace(0, 1, 2))[:, None, None]
    if (np.abs(covariances - adjoint(covariances)) > _SLACK * traces).any():
        raise function.fault("returned a covariance that is not Hermitian.")
    with suppress(np.linalg.LinAlgError):
        loading = np.maximum(_LOADING * traces, 1e-300) * np.eye(covariances.shape[-1])
        return adjoint(np.linalg.cholesky(covariances + loading))
    powers, directions = np.linalg.eigh(covariances)
    if (powers < -_SLACK * traces[:, 0]).any():
        raise function.fault("returned a covariance with a negative eigenvalue.")
    return np.asarray(directions * np.sqrt(powers.clip(min=0))[:, None] @ adjoint(directions))


def own_covariances(
    function: OwnFunction,
    network: Network,
    links: LargeScaleFading,
    station: int,
    rng: np.random.Generator,
) -> MatrixCovariances:
    """Return the covariances of all users of one drop, as one station sees them."""
    heard, antennas = links.gains[0, station], network.antennas
    lines = sight_lines_at_arrays(network, links)[0, station]
    arguments = function.arguments(
        bearing=np.angle(lines),
        distance=links.unit_m * np.abs(lines),
        gain=heard if links.uplink_powers is None else heard / links.uplink_powers[0],
        antennas=antennas,
        antenna_rows=network[ROWS],
        rng=rng,
    )
    square = antennas, antennas
    *mean, covariances = function((len(heard),), arguments, (square,), ((antennas,), square))
    means, amplitudes = mean[0] if mean else np.zeros(antennas), np.sqrt(heard)[:, None]
    roots = _roots(function, covariances.astype(complex))
    return MatrixCovariances(amplitudes * means, amplitudes[..., None] * roots)


FADING_KIND = Kind(
    "fading",
    FADING_MODELS,
    each=("bearing", "distance", "gain"),
    shared=("antennas", "antenna_rows", "rng"),
    unit="link",
    returns="a covariance, or a mean and a covariance",
    part=lambda function, name, asks: None,
)
