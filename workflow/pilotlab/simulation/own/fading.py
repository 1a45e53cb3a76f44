"""A user's own fading: a plain NumPy function that gives one link's covariance."""

import numpy as np

from pilotlab.model.array_types import Complex, power
from pilotlab.model.network import Network
from pilotlab.simulation.channels.arrays import ROWS
from pilotlab.simulation.channels.fading import FADING_MODELS, sight_lines_at_arrays
from pilotlab.simulation.channels.matrices import MatrixCovariances
from pilotlab.simulation.deployment.interface import LargeScaleFading
from pilotlab.simulation.deployment.pathloss import HEIGHT
from pilotlab.simulation.own.covariances import checked_roots
from pilotlab.simulation.own.function import Kind, OwnFunction

_TRACE_SLACK = 0.01


def _check_power(function: OwnFunction, means: Complex, covariances: Complex) -> None:
    """The link's gain is applied afterwards, so a function that applies it would count it twice."""
    antennas = covariances.shape[-1]
    traces = covariances.trace(0, 1, 2).real + power(means).sum(axis=-1)
    if abs((worst := traces[np.abs(traces - antennas).argmax()]) / antennas - 1) > _TRACE_SLACK:
        raise function.fault(
            f"returned a covariance whose trace, with the mean's power, is {worst:.3g}. It must be "
            f"the number of antennas, {antennas}: pilotlab multiplies it by the link's gain."
        )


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
        distance=np.hypot(links.unit_m * np.abs(lines), network[HEIGHT]),
        gain=heard if links.uplink_powers is None else heard / links.uplink_powers[0],
        antennas=antennas,
        antenna_rows=network[ROWS],
        rng=rng,
    )
    square = antennas, antennas
    *mean, covariances = function((len(heard),), arguments, (square,), ((antennas,), square))
    means, amplitudes = mean[0] if mean else np.zeros(antennas), np.sqrt(heard)[:, None]
    roots = checked_roots(function, covariances, "a covariance")
    _check_power(function, means, covariances)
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
