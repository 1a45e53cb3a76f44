"""The beams of a cell-free network, after Demir, Björnson and Sanguinetti (2021).

They are (D, J, M, S), by the slots of `Clusters`, and keep the scale of their formula:
v = (Σ ĥᵢᴴĥᵢ + Σ Cᵢ + σᵤ²·I)⁻¹·ĥᴴ. Both links use them.
"""

import numpy as np

from pilotlab.model.array_types import Complex, adjoint
from pilotlab.model.knowledge import Knowledge
from pilotlab.model.options import Options, Part, choice
from pilotlab.numerics import kernels
from pilotlab.simulation.assignment.clusters import Clusters
from pilotlab.simulation.estimation.estimate import Estimate

_ROUNDING = 1e-15

# Of the access points' outputs, on a distributed uplink.
WEIGHTS = choice(
    "weights",
    {
        "nearly_optimal": Part(None, "nearly optimal weights", knows=Knowledge.ALL_STATISTICS),
        "optimal": Part(None, "optimal weights", knows=Knowledge.ALL_STATISTICS),
        "equal": Part(None, "equal weights", knows=Knowledge.NOTHING),
    },
)
PROCESSING = choice(
    "processing",
    {
        "centralized": Part(None, "centralized", knows=Knowledge.NOTHING),
        "distributed": Part(None, "distributed", (WEIGHTS,), knows=Knowledge.NOTHING),
    },
)


def is_distributed(options: Options) -> bool:
    return options[PROCESSING] == "distributed"


def _served(rows: Complex, clusters: Clusters) -> Complex:
    """Pick the slots' users from (D, J, N, M), with zeros for the empty slots."""
    picked = rows[:, np.arange(rows.shape[1])[:, None], clusters.users]
    picked[:, ~clusters.is_filled] = 0
    return picked


def maximum_ratio(estimate: Estimate, options: Options) -> Complex:
    return adjoint(_served(estimate.own_channels, estimate.observation.clusters))


def _at_each_access_point(estimate: Estimate, is_partial: bool) -> Complex:
    """L-MMSE, or LP-MMSE, whose sums run over the users that the access point serves."""
    seen, found = estimate.observation, estimate.of_all
    clusters, antennas = seen.clusters, seen.network.antennas
    errors = found.errors_among(clusters.serving | (not is_partial), antennas)
    errors = errors * np.eye(antennas) if errors.shape[-1] == 1 else errors
    served = _served(found.channels, clusters)
    counted = served if is_partial else found.channels
    total = adjoint(counted) @ counted + errors
    noises = seen.network.uplink_noise + _ROUNDING * total.trace(0, 2, 3).real
    total += noises[..., None, None] * np.eye(antennas)
    return np.asarray(np.linalg.inv(total) @ adjoint(served))


def _over_each_cluster(estimate: Estimate, is_partial: bool) -> Complex:
    """MMSE, or P-MMSE, whose sums run over the users that share an access point with the user."""
    seen, found = estimate.observation, estimate.of_all
    clusters, network = seen.clusters, seen.network
    beams = np.zeros(
        (*found.channels.shape[:2], network.antennas, clusters.users.shape[1]), complex
    )
    channels = np.ascontiguousarray(found.channels)
    alike: dict[bytes, list[int]] = {}  # users with the same access points share one system
    for user, serving in enumerate(clusters.serving.T):
        alike.setdefault(serving.tobytes(), []).append(user)
    for users in alike.values():
        stations = np.flatnonzero(clusters.serving[:, users[0]])
        is_counted = clusters.neighbours[users[0]] | (not is_partial)
        errors = found.errors_among(is_counted, network.antennas, stations)
        loading = errors + network.uplink_noise * np.eye(errors.shape[-1])
        kernels.clusters.solve(
            channels,
            np.linalg.inv(np.linalg.cholesky(loading.astype(complex))),
            *(stations, np.flatnonzero(is_counted), np.array(users), clusters.slots, beams),
        )
    return beams


def mmse(estimate: Estimate, options: Options, is_partial: bool = False) -> Complex:
    solve = _at_each_access_point if is_distributed(options) else _over_each_cluster
    return solve(estimate, is_partial)


def partial_mmse(estimate: Estimate, options: Options) -> Complex:
    return mmse(estimate, options, is_partial=True)
