"""The speed of activity detection, its growth, and the memory of a large pool.

PYTHONPATH=tests python benchmarks/activity.py
"""

import sys
import warnings
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits
from timing import large_product, median_ratio, peak_of

import literal_detection as literal
import pilotlab

_LARGE = """
import sys, pilotlab
network = {"cells": 1, "pool": 40_000, "pilot_length": 300, "antennas": 300}
network |= {"pathloss_exponent": 0, "uplink_noise": 1 / 300}
data = pilotlab.simulate(
    "random_phase", users=2000, drops=1, metrics="detection", network=network, detector=sys.argv[1]
)
print(f"  {sys.argv[1]} misses {data.missed.values.mean():.3f}", file=sys.stderr)
"""


def drops_of(symbols: int, pool: int, users: int, antennas: int, drops: int, **keys: object):
    network = {"cells": 1, "pilot_length": symbols, "pool": pool, "antennas": antennas}
    network |= {"pathloss_exponent": 0, "uplink_noise": keys.pop("noise", 1 / symbols)}
    keys = {"codebook": "random_phase", "metrics": "detection"} | keys
    return partial(pilotlab.simulate, users=users, drops=drops, network=network, **keys)


def against_rivals() -> None:
    large = drops_of(100, 2000, 300, 100, 10)
    misses = large(drops=30).missed.values.mean()
    products = median_ratio(9, large, large_product()) / 10
    print(f"(100, 2000, 300, 100): {products:.3f} products a drop, and {misses:.3f} missed")
    small = drops_of(13, 169, 20, 32, 200, codebook="mub_phase", noise=0.1)
    plain = partial(small, drops=10, detector=literal.ml)
    print(
        f"(13, 169, 20, 32): {20 * median_ratio(7, plain, small):.0f}× as fast as 15 NumPy sweeps"
    )


def growth() -> None:
    """K grows with Q, so that the problem stays about as hard."""
    usual = {"symbols": 40, "pool": 1000, "users": 60, "antennas": 64, "drops": 15}
    base = drops_of(**usual)
    print("A drop's time over that at (40, 1000, 60, 64)")
    for name, values in {"pool": (250, 4000, 16000), "antennas": (16, 256, 1024)}.items():
        ratios = [median_ratio(3, drops_of(**usual | {name: value}), base) for value in values]
        print(f"  {name} = {values}: {np.round(ratios, 2)}")
    longer = (drops_of(**usual | {"symbols": q, "users": 3 * q // 2}) for q in (20, 80, 160))
    print(f"  Q = 20, 80, 160: {np.round([median_ratio(3, call, base) for call in longer], 2)}")


def large_pool() -> None:
    print("(300, 40000, 2000, 300)", flush=True)
    for detector in ("matched_filter", "ml", "amp"):
        megabytes = peak_of([sys.executable, "-W", "ignore", "-c", _LARGE, detector])
        print(f"  and takes {megabytes:.0f} MB", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    with threadpool_limits(1):
        against_rivals()
        growth()
    large_pool()
