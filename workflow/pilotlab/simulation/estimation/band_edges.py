"""Join the two ends of a band smoothly, so that a DFT over it leaks little.

A path whose delay falls between two bins would spread a hundredth of its power over all others, and
onto other users' codes. Linear prediction carries every path on past the ends, with its code.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pilotlab.model.array_types import Complex, adjoint

# Tuned on UMi and UMa with the seed 101, which no result uses.
_LEAST_GUARD, _MOST_GUARD, _LOADING = 8, 32, 1e-5


def period_of(tiles: int) -> int:
    """Return how many tiles a joined band has. Too few to predict from stay as they are."""
    return tiles + min(max(tiles // 3, _LEAST_GUARD), _MOST_GUARD) * (tiles >= _LEAST_GUARD)


def _continued(last: Complex, weights: Complex, count: int) -> Complex:
    order = last.shape[-1]
    signals = np.concatenate([last, np.empty((*last.shape[:-1], count))], axis=-1)
    for n in range(count):
        signals[..., order + n, None] = signals[..., n : order + n] @ weights
    return signals[..., order:]


def joined(signals: Complex) -> Complex:
    """Lengthen (…, Q, tile) to their period. The Q sequences have one predictor."""
    if not (guard := period_of(signals.shape[-1]) - signals.shape[-1]):
        return signals
    order, backwards = 3 * guard // 4, signals[..., ::-1].conj()  # which has the same tones
    runs = sliding_window_view(np.concatenate([signals, backwards], axis=-2), order + 1, axis=-1)
    runs = runs.reshape(*signals.shape[:-2], -1, order + 1)
    products = adjoint(runs) @ runs
    loading = (_LOADING * products[..., :1, :1].real + 1e-300) * np.eye(order)
    weights = np.linalg.solve(products[..., :-1, :-1] + loading, products[..., :-1, -1:])
    after, before = (_continued(s[..., -order:], weights, guard) for s in (signals, backwards))
    fade = np.cos(np.pi / 2 * np.arange(1, guard + 1) / (guard + 1)) ** 2
    return np.concatenate([signals, fade * after + (fade * before)[..., ::-1].conj()], axis=-1)
