"""The speed of correlated channels and of `correlation: learned`, and the memory of a large trace.

PYTHONPATH=tests python benchmarks/multipath.py
"""

import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits
from timing import median_ratio, peak_of

import pilotlab
from traces import MUNICH
from trial import trial_scheme

_SIMULATE_LARGE = """
import sys, pilotlab
network = {"gain_map": sys.argv[1], "uplink_snr_db": 118, "downlink_snr_db": 118}
pilotlab.simulate("mub", "multicell_mmse", drops=100, network=network, correlation="learned")
"""


def channels() -> None:
    base = partial(pilotlab.simulate, "mub", "full_pilot_zf", 3, drops=2000)
    print("A drop's time over that of full_pilot_zf with Rayleigh fading at K = 3")
    for title, network in {
        "paths, 1×128": MUNICH,
        "paths, 8×16": MUNICH | {"antenna_rows": 8},
        "paths, 30% diffuse": MUNICH | {"diffuse_share": 0.3},
        "local_scattering": {"fading": "local_scattering"},
        "small_angle_scattering": {"fading": "small_angle_scattering"},
    }.items():
        print(f"  {title:<25}{median_ratio(7, partial(base, network=network), base):.1f}×")


def learning() -> None:
    def call(
        scheme: object, users: int = 3, correlation: str = "learned", **keys: int
    ) -> Callable[[], object]:
        arguments = {"drops": 40, "network": MUNICH | keys, "correlation": correlation}
        return partial(pilotlab.simulate, "mub_phase", scheme, users, **arguments)

    ours = partial(call, "multicell_mmse")
    print("The trial's time over that of learned, for a whole drop")
    for users, rows in ((3, 1), (3, 8), (7, 1)):
        trial = call(trial_scheme(rows), users, "unknown", antenna_rows=rows)
        ratio = median_ratio(5, trial, ours(users, antenna_rows=rows))
        print(f"  K = {users}, {rows}×{128 // rows}: {ratio:.1f}×")
    growth = (f"{m}: {median_ratio(5, ours(antennas=m), ours()):.2f}×" for m in (32, 64, 256, 1024))
    print("learned at other M, over M = 128:", ", ".join(growth))
    known = partial(ours, correlation="known")
    growth = (
        f"{m}: {median_ratio(3, known(antennas=m), known(antennas=512)):.1f}×"
        for m in (1024, 2048, 4096)
    )
    print("known at other M, over M = 512:", ", ".join(growth))


def own_fading() -> None:
    antennas, users = 1000, 8
    lags = np.abs(np.subtract.outer(np.arange(antennas), np.arange(antennas)))
    covariance = 0.5**lags + 0j
    network = {"cells": 1, "antennas": antennas, "pilot_length": users}
    network |= {"fading": lambda antennas: covariance}
    drop = partial(pilotlab.simulate, "dft", "mr", users, drops=1, realisations=20, network=network)
    ratio = median_ratio(5, drop, lambda: [np.linalg.cholesky(covariance) for _ in range(users)])
    print(f"A drop of a user's fading at M = 1,000, over its 8 factorisations: {ratio:.1f}×")


def large_trace() -> None:
    rng, shape = np.random.default_rng(1), (100_000, 7, 25)
    with tempfile.TemporaryDirectory() as folder:
        np.savez(
            path := Path(folder, "large.npz"),
            a=(1e-6 * rng.random(shape) * np.exp(6j * rng.random(shape))).astype("c8"),
            theta_t=rng.uniform(1.6, 2, shape).astype("f4"),
            phi_t=rng.uniform(-3, 3, shape).astype("f4"),
        )
        peak = peak_of([sys.executable, "-c", _SIMULATE_LARGE, path])
    print(f"7 stations, 100,000 points and 25 paths a link: {peak:.0f} MB to read and simulate")


if __name__ == "__main__":
    with threadpool_limits(1):
        channels()
        learning()
        own_fading()
    large_trace()
