"""The grid's formulas, place by place. Places are listed symbol by symbol."""

import numpy as np
from scipy.special import j0

SPACING_HZ, SYMBOL_S = 30e3, 15 / 14 / 30e3


def places(symbols, subcarriers):
    return np.array([(t, f) for t in symbols for f in subcarriers])


def covariance(first, second, spread_s, speed_kmh, late_s=0.0):
    """Return E h(first)·h(second)* of a link of unit gain, whose mean delay is `late_s`."""
    times, hertz = (first[:, None] - second).transpose(2, 0, 1) * [[[SYMBOL_S]], [[SPACING_HZ]]]
    x, doppler = 2j * np.pi * hertz * spread_s, speed_kmh / 3.6 * 3.5e9 / 299_792_458
    turn = np.exp(-2j * np.pi * hertz * late_s)
    return j0(2 * np.pi * doppler * times) * np.exp(x) / (1 + x) * turn


def joint_filters(wanted, at_pilots, codes, covariances, noise):
    """Return (N, wanted, pilot place). A covariance is a function of two lists of places."""
    sent = np.tile(codes.T, len(at_pilots) // len(codes))
    total = noise * np.eye(len(at_pilots)) + sum(
        x[:, None] * of(at_pilots, at_pilots) * x.conj()
        for x, of in zip(sent, covariances, strict=True)
    )
    crosses = [of(wanted, at_pilots) * x.conj() for x, of in zip(sent, covariances, strict=True)]
    return np.array(crosses) @ np.linalg.inv(total)
