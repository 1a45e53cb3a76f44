"""Join the two ends of a band smoothly, so that a DFT over it leaks little.

A path whose delay falls between two bins would spread a hundredth of its power over all others, and
onto other users' codes. Linear prediction carries every path on past the ends, with its code.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pilotlab.model.array_types import Complex, adjoint

# Tuned on UMi and UMa with the seed 101, which no result uses.
_ORDER, _GUARD, _LOADING = 6, 8, 1e-4


def period_of(tiles: int) -> int:
    """Return how many tiles a joined band has. Too few to predict from stay as they are."""
    return tiles + _GUARD * (tiles > _ORDER + 1)


def _continued(signals: Complex, weights: Complex) -> Complex:
    for _ in range(_GUARD):
        signals = np.concatenate([signals, signals[..., -_ORDER:] @ weights], axis=-1)
    return signals[..., -_GUARD:]


def joined(signals: Complex) -> Complex:
    """Lengthen (…, Q, tile) to their period. The Q sequences have one predictor."""
    if period_of(signals.shape[-1]) == signals.shape[-1]:
        return signals
    backwards = signals[..., ::-1].conj()  # which has the same tones
    runs = sliding_window_view(np.concatenate([signals, backwards], axis=-2), _ORDER + 1, axis=-1)
    runs = runs.reshape(*signals.shape[:-2], -1, _ORDER + 1)
    products = adjoint(runs) @ runs
    loading = (_LOADING * products[..., :1, :1].real + 1e-300) * np.eye(_ORDER)
    weights = np.linalg.solve(products[..., :-1, :-1] + loading, products[..., :-1, -1:])
    after, before = (_continued(each[..., -_ORDER:], weights) for each in (signals, backwards))
    fade = np.cos(np.pi / 2 * np.arange(1, _GUARD + 1) / (_GUARD + 1)) ** 2
    return np.concatenate([signals, fade * after + (fade * before)[..., ::-1].conj()], axis=-1)
