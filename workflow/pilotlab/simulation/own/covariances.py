"""Check the covariances that a user's function returns."""

from contextlib import suppress

import numpy as np

from pilotlab.model.array_types import Complex, adjoint
from pilotlab.simulation.own.function import OwnFunction

_LOADING = 1e-12  # of the trace, so that a singular covariance has a Cholesky factor
_SLACK = 1e-5  # of the trace, for the rounding of single precision


def checked_roots(function: OwnFunction, covariances: Complex, what: str) -> Complex:
    """Return F with Fᴴ·F = R, for matrices (…, M, M). `what` names one of them in an error.

    Cholesky's factor is the same on every processor, and so comes first.
    """
    covariances = covariances.astype(complex)
    traces = np.abs(covariances.diagonal(0, -2, -1)).sum(axis=-1)[..., None, None]
    if (np.abs(covariances - adjoint(covariances)) > _SLACK * traces).any():
        raise function.fault(f"returned {what} that is not Hermitian.")
    with suppress(np.linalg.LinAlgError):
        loading = np.maximum(_LOADING * traces, 1e-300) * np.eye(covariances.shape[-1])
        return adjoint(np.linalg.cholesky(covariances + loading))
    powers, directions = np.linalg.eigh(covariances)
    if (powers < -_SLACK * traces[..., 0]).any():
        raise function.fault(f"returned {what} with a negative eigenvalue.")
    return np.asarray(directions * np.sqrt(powers.clip(min=0))[..., None, :] @ adjoint(directions))
