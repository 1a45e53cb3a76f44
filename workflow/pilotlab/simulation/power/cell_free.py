"""The downlink's powers in a cell-free network, by slot (J, S). An access point may spend 1."""

import numpy as np

from pilotlab.model.array_types import Real
from pilotlab.simulation.assignment.clusters import Clusters

_TINY = 1e-300


def in_proportion(claims: Real) -> Real:
    """Let each access point share out its whole budget."""
    return np.asarray(claims / (claims.sum(axis=1, keepdims=True) + _TINY))


def of_whole_beams(clusters: Clusters, gains: Real, energies: Real) -> Real:
    """The book's rule for centralized beams, whose mean energies fix the access points' shares.

    A user's power goes as 1/√(its gain times its beam's largest share), and leaves all its access
    points within their budgets on average.
    """
    users, is_filled = clusters.users, clusters.is_filled
    shares = energies / (clusters.summed(energies) + _TINY)[users]
    largest, fullest = np.zeros((2, clusters.serving.shape[1]))
    np.maximum.at(largest, users, shares)
    scales = np.sqrt(largest * clusters.summed(gains))
    claims = np.divide(1, scales, out=0 * scales, where=scales > 0)
    loads = clusters.serving @ (largest * claims)
    np.maximum.at(fullest, users, loads[:, None] * is_filled)
    return np.asarray((claims / (fullest + _TINY))[users] * shares)
