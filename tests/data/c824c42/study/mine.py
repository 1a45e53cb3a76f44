import numpy as np


def backwards(users, codebook):
    return np.tile(np.arange(users)[::-1], (len(codebook), 1))


def whitened(estimates, error_covariance, own, link_noise):
    loading = error_covariance + link_noise * np.eye(len(error_covariance))
    return np.linalg.solve(estimates.conj().T @ estimates + loading, estimates[own].conj().T)
