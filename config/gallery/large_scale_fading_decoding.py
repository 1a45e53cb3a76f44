import numpy as np


def four_cells(rng):
    """A user's own link gets new shadowing until it is the strongest."""
    stations, own = 500 * np.array([0, 1j, 1, 1 + 1j]), np.arange(4).repeat(5)
    offsets = rng.uniform(-250, 250, (100, 2)) @ [1, 1j]
    lines = stations[own] + offsets[abs(offsets) >= 35][:20] - stations[:, None]
    lines -= 1000 * np.round(lines / 1000)
    median_db = -35.3 - 37.6 * np.log10(abs(lines))
    levels = rng.normal(median_db, 7)
    while (lost := np.flatnonzero(levels.argmax(axis=0) != own)).size:
        levels[own[lost], lost] = rng.normal(median_db[own[lost], lost], 7)
    return {"gains": 10 ** (levels / 10), "bearing": np.angle(lines)}


def own_users_estimate(estimates, own, station):
    """For every user, a station combines with the estimate of its own user on that pilot."""
    return estimates[5 * station + own % 5].conj().T


def as_if_uncorrelated(user, gains, antennas, uplink_noise):
    """The optimal weights for independent antennas, which need only the gains."""
    snrs = gains[:, user % 5 :: 5] / uplink_noise
    shares = snrs.diagonal() / (1 + 5 * snrs.sum(axis=1))
    means = np.sqrt(5 * antennas) * shares[:, None] * snrs
    fading = shares * snrs.diagonal() * (1 + gains.sum(axis=1) / uplink_noise)
    return np.linalg.solve(means @ means.T + np.diag(fading), means[:, user // 5])
