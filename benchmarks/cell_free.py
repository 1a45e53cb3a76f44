"""The speed of the cell-free book's example, its growth with the area, and a large drop's memory.

PYTHONPATH=tests python benchmarks/cell_free.py
"""

import json
import sys
import warnings
from functools import partial

from threadpoolctl import threadpool_limits
from timing import large_product, median_ratio, peak_of

import pilotlab
from cell_free_data import BOOK, NGO, options_of

_SIMULATE = "import json, sys, pilotlab; pilotlab.simulate(**json.loads(sys.argv[1]))"
DROPS = 4


def speed() -> None:
    print("A drop of 100 blocks, in products; and a user's cost at four times the area")
    for row in ("ul_p_mmse", "ul_lp_mmse_nopt", "ul_mr_nopt"):
        run = partial(pilotlab.simulate, "dft", assignment="greedy", **options_of(row))
        usual = partial(run, users=40, drops=DROPS, network=BOOK)
        large = partial(run, users=160, drops=1, network=BOOK | {"cells": 400, "side_m": 2000})
        usual()
        products = median_ratio(5, usual, large_product()) / DROPS
        print(f"  {row:<18}{products:.3f}   {median_ratio(3, large, usual) * DROPS / 4:.1f}×")


def access_points() -> None:
    print("A distributed drop with 1,000 access points on the same area, over one with 100")
    for row in ("ul_lp_mmse_nopt", "ul_mr_nopt"):
        keys = {"assignment": "greedy", "users": 40, "drops": 1} | options_of(row)
        usual = partial(pilotlab.simulate, "dft", network=BOOK, **keys)
        dense = partial(usual, network=BOOK | {"cells": 1000})
        print(f"  {row:<18}{median_ratio(5, dense, usual):.1f}×")


def memory() -> None:
    print("400 access points of one antenna, and 100 users")
    keys = {"codebook": "dft", "users": 100, "drops": 1, "network": NGO | {"cells": 400}}
    for row, clusters in (("ul_mmse", "all"), ("ul_l_mmse_opt", "all"), ("dl_p_mmse", "per_pilot")):
        given = json.dumps(keys | options_of(row) | {"clusters": clusters})
        megabytes = peak_of([sys.executable, "-W", "ignore", "-c", _SIMULATE, given])
        print(f"  {row}, {clusters}: {megabytes:.0f} MB")


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    with threadpool_limits(1):
        speed()
        access_points()
    memory()
