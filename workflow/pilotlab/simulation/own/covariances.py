"""Check the covariances that a user's function returns."""

from contextlib import suppress

import numpy as np

from pilotlab.model.array_types import Complex, adjoint
from pilotlab.simulation.covariances.dense import Dense
from pilotlab.simulation.own.function import OwnFunction

_SLACK = 1e-5  # of the trace, for the rounding of single precision


def checked(function: OwnFunction, covariances: Complex, what: str) -> Dense:
    """Return matrices (…, M, M) in a form that has their roots. An error calls one `what`."""
    traces = np.abs(covariances.diagonal(0, -2, -1)).sum(axis=-1)
    if (np.abs(covariances - adjoint(covariances)).max(axis=(-2, -1)) > _SLACK * traces).any():
        raise function.fault(f"returned {what} that is not Hermitian.")
    with suppress(np.linalg.LinAlgError):
        dense = Dense(covariances)
        dense.roots  # noqa: B018  (Cholesky's method is the quick test, and its result is kept)
        return dense
    powers, directions = np.linalg.eigh(covariances)
    if (powers < -_SLACK * traces[..., None]).any():
        raise function.fault(f"returned {what} with a negative eigenvalue.")
    return Dense(directions * powers.clip(min=0)[..., None, :] @ adjoint(directions))
