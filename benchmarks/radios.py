"""The speed of given channels, imperfect radios and their remedies, and the memory of 1 GB.

PYTHONPATH=tests python benchmarks/radios.py
"""

import subprocess
import sys
import tempfile
import warnings
from functools import partial
from pathlib import Path

from threadpoolctl import threadpool_limits
from timing import median_ratio, peak_of

import pilotlab
from given import made_up
from traces import MUNICH

LATE = {"pilot_spacing_hz": 3e4, "timing_error_s": 1e-6}
MOVING = {"pilot_spacing_s": 3.57e-5, "speed_kmh": 30, "data_delay_s": 1e-3}
_SAVE = """
import sys, numpy as np
rng = np.random.default_rng(1)
channels = rng.standard_normal((35_000, 7, 128, 4, 2), dtype="f4").view("c8")[..., 0]
channels *= 10 ** rng.uniform(-2, -1, (35_000, 7, 1, 1)).astype("f4")
np.savez(sys.argv[1], channels=channels, array=[1, 128])
"""
_SIMULATE = "import sys, pilotlab; pilotlab.simulate(network={'gain_map': sys.argv[1]})"


def drops() -> None:
    base = partial(pilotlab.simulate, "mub", "full_pilot_zf", 3, drops=2000)
    print("A drop's time over that of full_pilot_zf with Rayleigh fading at K = 3")
    for title, network in {
        "given channels": {"gain_map": {"channels": made_up(140, 7, 128, 4), "array": (1, 128)}},
        "paths, with delay and timing errors": MUNICH | LATE,
        "paths, with Doppler and ageing too": MUNICH | LATE | MOVING,
        "Rayleigh fading, with all of those": LATE | MOVING | {"delay_spread_s": 1e-7},
    }.items():
        print(f"  {title:<40}{median_ratio(7, partial(base, network=network), base):.1f}×")
    errors = {"phase_error_deg": 10, "amplitude_error_db": 1}
    ratio = median_ratio(15, partial(base, network=MUNICH | errors), partial(base, network=MUNICH))
    print(f"Array errors, over a drop on paths: {ratio:.2f}×")


def remedies() -> None:
    print("A drop's time over that of learned")
    for users, rows in ((3, 1), (7, 1), (7, 8)):
        network = MUNICH | {"antenna_rows": rows}
        run = partial(pilotlab.simulate, "mub_phase", "multicell_mmse", users, drops=40)
        plain = partial(run, network=network, correlation="learned")
        rivals = {
            "calibrating": partial(plain, network=network | {"phase_error_deg": "random"}),
            "estimated timing": partial(plain, network=network | LATE, timing="estimated"),
        }
        ratios = (f"{name} {median_ratio(5, call, plain):.2f}×" for name, call in rivals.items())
        print(f"  K = {users}, {rows}×{128 // rows}:", ", ".join(ratios))


def large_file() -> None:
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run([sys.executable, "-c", _SAVE, path := Path(folder, "large.npz")], check=True)
        in_notebook = peak_of([sys.executable, "-c", _SIMULATE, path])
        workflow = [
            sys.executable,
            "-m",
            "pilotlab",
            "run",
            "results/paper/summary.nc",
            "-d",
            folder,
        ]
        settings = ["run=paper", "users=3", "drops=1000", f"network={{gain_map: {path}}}"]
        in_workflow = peak_of([*workflow, "--config", *settings])
        size = path.stat().st_size / 1e6
    print(
        f"{size:.0f} MB of channels: {in_notebook:.0f} MB, or {in_workflow:.0f} MB in the workflow"
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    with threadpool_limits(1):
        drops()
        remedies()
    large_file()
