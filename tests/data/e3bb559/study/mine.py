from pathlib import Path

import numpy as np

LOADING = float((Path(__file__).parent / "tables/loading.txt").read_text())


def loaded(received, own_pilots, own_powers, antennas, training_noise):
    loading = LOADING * antennas * training_noise * np.eye(len(received))
    beams = np.linalg.solve(received @ received.conj().T + loading, own_pilots)
    return received.conj().T @ beams / own_powers
