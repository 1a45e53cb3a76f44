"""What power control and `assignment: spectral` cost, on one thread.

PYTHONPATH=tests python benchmarks/power.py

The solvers are set against CVXPY if it is installed. It is no dependency of pilotlab.
"""

import warnings
from functools import partial
from importlib.util import find_spec

import numpy as np
from threadpoolctl import threadpool_limits
from timing import median_ratio, take_turns

import pilotlab
from cases import parts_of
from pilotlab.simulation.power.beam_statistics import BeamStatistics
from pilotlab.simulation.power.max_min import max_min
from pilotlab.simulation.power.max_product import max_product
from textbook_data import EXAMPLE, FOLDER
from traces import MUNICH


def policies() -> None:
    print("A drop's time over that at equal powers, at K = 3")
    for title, keys in {
        "nulling_zf": {},
        "local_zf": {"codebook": "orthogonal", "scheme": "local_zf"},
        "multicell_mmse, map": {"scheme": "multicell_mmse", "gains": "map"},
        "nulling_zf on paths": {"network": MUNICH},
    }.items():
        base = partial(pilotlab.simulate, drops=500 if "network" in keys else 2000, **keys)
        ratios = (
            median_ratio(15, partial(base, uplink_power=p), base) for p in ("gap", "fractional")
        )
        print(f"  {title:<22}gap {next(ratios):.2f}×, fractional {next(ratios):.2f}×")
    fitted = partial(pilotlab.simulate, drops=50, downlink_power="max_product")
    ratio = 100 * median_ratio(5, fitted, partial(pilotlab.simulate, drops=5000))
    print(f"  nulling_zf, max_product {ratio:.0f}×")


def by_cvxpy(s: BeamStatistics, is_max_min: bool) -> float:
    """The objective of the convex program in the logarithms of the powers."""
    import cvxpy as cp

    count = len(s.signal)
    x = cp.Variable(count)
    heard = np.log(s.interference) + cp.reshape(x, (count, 1), order="C")
    disturbance = cp.log_sum_exp(cp.vstack([heard, np.zeros((1, count))]), axis=0)
    levels = np.log(s.signal) + x - disturbance
    budgets = cp.log_sum_exp(cp.reshape(x, (-1, s.users), order="C"), axis=1) <= np.log(s.users)
    objective = cp.Maximize(cp.min(levels) if is_max_min else cp.sum(levels))
    return cp.Problem(objective, [budgets]).solve()


def solvers() -> None:
    data = np.load(FOLDER / "power_160_users.npz")
    statistics = BeamStatistics(data["signal"], data["interference"], int(data["users"]))
    for solver, reduce in ((max_min, np.min), (max_product, np.sum)):
        ours = partial(solver, statistics)
        print(f"{solver.__name__} at 160 users: {1e3 * np.median(take_turns(21, ours)):.1f} ms")
        if find_spec("cvxpy"):
            theirs = partial(by_cvxpy, statistics, solver is max_min)
            gap = reduce(np.log(statistics.sinr(ours().powers))) - theirs()
            ratio = median_ratio(5, theirs, ours)
            print(f"  {ratio:.0f}× as fast as CVXPY, and {gap:+.0e} above its objective")


def spectral() -> None:
    keys = {key: EXAMPLE[key] for key in ("users", "realisations", "network")}
    parts = parts_of("orthogonal", "mr", assignment="spectral", **keys)
    assign = partial(parts.drop_source, 1, range(2))
    for title, entries in (("all ten curves", EXAMPLE["compare"]), ("one", EXAMPLE["compare"][0])):
        ratio = median_ratio(
            5, assign, partial(pilotlab.compare, entries, drops=2, cores=1, **keys)
        )
        print(f"spectral, over a drop of the textbook's example with {title}: {ratio:.1%}")
    for title, book_name, network in (
        ("hexagons", "orthogonal", {}),
        ("paths", "orthogonal", MUNICH),
        ("paths", "mub", MUNICH),
    ):
        call = partial(pilotlab.simulate, book_name, "mr", drops=20, network=network)
        ours, base = take_turns(5, partial(call, assignment="spectral"), call).T
        print(
            f"spectral on {title}, {book_name}, K = 3: {50 * np.median(ours - base):.0f} ms a drop"
        )


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    with threadpool_limits(1):
        solvers()
        policies()
        spectral()
