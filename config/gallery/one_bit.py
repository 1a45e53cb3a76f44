import numpy as np


def scaled_ls(received, pilots, training_noise):
    """Its scale is the best one if the converters' distortion is white."""
    symbols, users = pilots.shape
    distortion = (np.pi / 2 - 1) * (users / symbols + training_noise)
    return pilots.conj().T @ received / (1 + training_noise + distortion)


def best_scaled_ls(received, pilots, training_noise):
    """Its scale follows from the arcsine law."""
    symbols, users = pilots.shape
    level = users / symbols + training_noise
    inputs = (pilots @ pilots.conj().T + training_noise * np.eye(symbols)) / level
    outputs = level * (np.arcsin(inputs.real.clip(-1, 1)) + 1j * np.arcsin(inputs.imag))
    return pilots.conj().T @ received * users / np.vdot(pilots, outputs @ pilots).real
