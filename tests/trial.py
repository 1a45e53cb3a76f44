"""The plainest sparse Bayesian learning over DFT bins, in batched NumPy.

`correlation: learned` is measured against it, in rates and in speed.
"""

import numpy as np

import pilotlab


def trial_scheme(rows):
    """Multicell MMSE on the trial's estimates, for an array with so many rows."""

    def pooled(values):
        grid = values.reshape(len(values), -1, rows, values.shape[-1])
        axes = (1, 2) if rows > 1 else (1,)
        near = sum(np.roll(grid, step, axis) for axis in axes for step in (1, -1))
        return (grid + near / 2).reshape(values.shape)

    @pilotlab.batched
    def trial(received, pilots, own, uplink_noise, downlink_noise):
        stations, symbols, antennas = received.shape
        grid = received.reshape(stations, symbols, -1, rows)
        y = np.fft.fft2(grid, norm="ortho").reshape(received.shape).mT[..., None]
        P, adjoint = pilots[:, None], pilots.conj().mT[:, None]
        g = np.abs(adjoint @ y)[..., 0] ** 2 * symbols / pilots.shape[-1]
        for step in range(21):
            C = (P * g[:, :, None]) @ adjoint + uplink_noise * np.eye(symbols)
            weights = adjoint @ np.linalg.inv(C)
            e, q = g * (weights @ y)[..., 0], g * (weights * P.mT).sum(axis=-1).real
            if step < 20:
                g = pooled(np.abs(e) ** 2) / pooled(q)
                g = 0.998 * g + 0.002 * g.mean(axis=1, keepdims=True) + 1e-3 * uplink_noise
        loading = (g * (1 - q)).sum(axis=-1) + downlink_noise
        weighted = e.conj() / loading[..., None]
        beams = weighted @ np.linalg.inv(e.mT @ weighted + np.eye(e.shape[-1]))
        beams = np.take_along_axis(beams, own[:, None], axis=-1)
        grid = beams.mT.reshape(stations, own.shape[-1], -1, rows)
        return np.fft.fft2(grid, norm="ortho").reshape(stations, -1, antennas).mT

    return trial
