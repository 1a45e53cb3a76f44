import numpy as np


def regularised_zf(received, own_pilots, antennas, uplink_noise):
    """Full-pilot zero-forcing that does not null what is below the noise."""
    loaded = received @ received.conj().T + antennas * uplink_noise * np.eye(len(received))
    return received.conj().T @ np.linalg.solve(loaded, own_pilots)
