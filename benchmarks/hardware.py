"""What distortion, converters, a known mean and a set-up function add to a drop, on one thread.

python benchmarks/hardware.py
"""

import warnings
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits
from timing import median_ratio, take_turns

import pilotlab

HARDWARE = {
    "distortion": {"user_evm": 0.1, "station_evm": 0.1},
    "3 bits": {"adc_bits": 3},
    "1 bit": {"adc_bits": 1},
}
DROPS = partial(pilotlab.simulate, "mub", "multicell_mmse", 3, drops=300, sampler="antennas")


def hardware() -> None:
    for link in ("downlink", "uplink"):
        for title, keys in HARDWARE.items():
            ratio = median_ratio(
                7, partial(DROPS, link=link, network=keys), partial(DROPS, link=link)
            )
            print(f"{title}, {link}: {ratio:.2f}×")


def known_mean() -> None:
    network = {"fading": "local_scattering", "rician_factor_db": 3, "antennas": 64}
    drops = partial(pilotlab.simulate, "dft", "multicell_mmse", 3, drops=3, realisations=100)
    fixed, turning = (
        partial(drops, correlation="known", network=network | {"line_of_sight": sight})
        for sight in ("fixed", "random_phase")
    )
    print(f"a known mean, over one of random phase: {median_ratio(7, fixed, turning):.2f}×")


def set_up() -> None:
    gains = np.random.default_rng(1).uniform(0.001, 0.01, (7, 21))
    drops = partial(DROPS, drops=2000, gains="known", sampler="shortcut")
    own, built_in = take_turns(
        7, partial(drops, network={"layout": lambda: {"gains": gains}}), drops
    ).T
    print(f"a set-up function adds {1e6 * np.median(own - built_in) / 2000:.0f} µs to a drop")


if __name__ == "__main__":
    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        hardware()
        known_mean()
        set_up()
