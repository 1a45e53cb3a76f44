import numpy as np


def to_target(gains, noise):
    """A device reaches 6 dB at its best access point, or stays silent if it cannot."""
    needed = 10**0.6 * noise / gains.max(axis=0)
    return np.where(needed <= 1, needed, 0)
