import numpy as np
from scipy.linalg import toeplitz


def rician(users, rng):
    """Sixteen square cells. As in the original, the shares of the two parts' powers are roots."""
    stations = 250 * (np.arange(16) % 4 + 1j * (np.arange(16) // 4))
    own = np.arange(16).repeat(users)
    offsets = rng.uniform(-125, 125, (10 * len(own), 2)) @ [1, 1j]
    lines = stations[own] + offsets[abs(offsets) >= 35][: len(own)] - stations[:, None]
    lines -= 1000 * np.round(lines / 1000)
    sees, log = rng.random((16, 16))[:, own] < 1 - abs(lines) / 300, np.log10(abs(lines))
    median_db = np.where(sees, -30.18 - 26 * log, -34.53 - 38 * log)
    spread_db, gains = np.where(sees[own, np.arange(len(own))], 4, 10), np.full(log.shape, np.nan)
    while (lost := np.isnan(gains[0]) | (gains.argmax(axis=0) != own)).any():
        gains[:, lost] = 10 ** (rng.normal(median_db, spread_db)[:, lost] / 10)
    best = gains.max(axis=0)  # Nobody arrives more than 10 dB above the weakest of its cell.
    gains *= np.minimum(10 * best.reshape(16, -1).min(axis=1)[own] / best, 1)
    root = np.sqrt(sees * 10 ** (1.3 - 0.003 * abs(lines)))  # of the Rician factor
    gains *= (1 + root) / np.hypot(1, root)
    return {"gains": gains, "bearing": np.angle(lines), "direct": root / (1 + root)}


def rayleigh(users, rng):
    drop = rician(users, rng)
    return drop | {"gains": drop["gains"] * (1 - drop["direct"]), "direct": 0 * drop["direct"]}


def clusters(bearing, direct, antennas, rng):
    """A line of sight, and six clusters of 5° within 40° of the bearing."""
    lags, angles = np.pi * np.arange(antennas), bearing + rng.uniform(-0.7, 0.7, (6, 1))
    row = np.exp(1j * lags * np.sin(angles) - (lags * np.radians(5) * np.cos(angles)) ** 2 / 2)
    mean = np.sqrt(direct) * np.exp(-1j * lags * np.sin(bearing))
    return mean, toeplitz((1 - direct) * row.mean(axis=0).conj())
