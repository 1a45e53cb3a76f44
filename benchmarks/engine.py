"""`pilotlab.simulate` against the obvious program, tests/literal.py, on one core.

PYTHONPATH=tests python benchmarks/engine.py
"""

import time
from collections.abc import Callable
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits
from timing import median_ratio, take_turns

import literal
import pilotlab
from pilotlab.codebooks import measure

DROPS, LITERAL_DROPS = 2000, 40
CURVES = [("orthogonal", "local_zf", 0)] + [
    (name, "nulling_zf", beta) for name in ("mub_phase", "mub", "random_unitary") for beta in (0, 1)
]


def random_numbers(users: int) -> None:
    """As many normal variates as the shortcut needs, from NumPy's fastest generator."""
    rng = np.random.Generator(np.random.SFC64(1))
    buffer = np.empty(10 * 7 * (2 * (7 * users + 7) * 7 + 7 * 7))
    for _ in range(DROPS // 10):
        rng.standard_normal(out=buffer)


def paper_cases() -> None:
    print("The paper's cases: µs a drop, baseline / pilotlab")
    cases = {}
    for name, scheme, beta in CURVES:
        book = pilotlab.codebook(name)
        for users in range(1, 8):
            seconds = take_turns(
                3,
                partial(literal.rates, book, scheme, users, beta, LITERAL_DROPS, 1),
                partial(pilotlab.simulate, name, scheme, users, beta, DROPS),
                partial(random_numbers, users),
            )
            cases[name, beta, users] = 1e6 * seconds.min(axis=0) / [LITERAL_DROPS, DROPS, DROPS]
        row = (cases[name, beta, users] for users in range(1, 8))
        print(f"  {name:<15}β={beta}", *(f"{slow:5.0f}/{fast:<4.0f}" for slow, fast, _ in row))
    slow, fast, floor = np.mean(list(cases.values()), axis=0)
    worst = min(cases, key=lambda case: cases[case][0] / cases[case][1])
    print(f"All 49: {slow / fast:.1f}× ({slow:.0f} µs against {fast:.0f} µs a drop)")
    print(f"Least gain: {cases[worst][0] / cases[worst][1]:.1f}×, at (codebook, β, K) = {worst}")
    print(f"Random numbers alone: {floor:.0f} µs a drop, {floor / fast:.0%} of the time")


def growth() -> None:
    def case(users: int = 3, drops: int = 500, **network: int) -> Callable[[], object]:
        arguments = {"users": users, "beta": 1, "drops": drops, "network": network}
        return partial(pilotlab.simulate, "random_unitary", **arguments)

    print("Time relative to J = 7, Q = 7, K = 3, M = 128 and 500 drops (random_unitary, β = 1)")
    for key, (rounds, values) in {
        "antennas": (31, [4096]),
        "drops": (31, [5000]),
        "cells": (5, [3, 12, 19, 37]),
        "pilot_length": (5, [4, 14, 28]),
        "users": (5, [1, 5, 7]),
    }.items():
        ratios = (f"{v}: {median_ratio(rounds, case(**{key: v}), case()):.2f}×" for v in values)
        print(f"  {key:<13}", ", ".join(ratios))


def assignments() -> None:
    def call(method: str, users: int, drops: int = 2000, **network: int) -> Callable[[], object]:
        arguments = {"users": users, "drops": drops, "assignment": method, "network": network}
        return partial(pilotlab.simulate, "orthogonal", "full_pilot_zf", **arguments)

    print("A drop's time over that with random codes, and the seconds to learn the local plan")
    call("local", 1, 1)(), call("coordinated", 1, 1)()  # compile or load the kernels
    for cells, length, users in [(7, 7, 2), (7, 7, 3), (7, 7, 7), (19, 7, 7), (7, 14, 14)]:
        sized = partial(
            call, users=users, drops=14_000 // cells // users * 3, cells=cells, pilot_length=length
        )
        learning = take_turns(1, sized("local", drops=1)).item()
        methods = ("local", "smart", "coordinated")
        ratios = (f"{m} {median_ratio(5, sized(m), sized('random')):.2f}×" for m in methods)
        print(f"  (J, Q, K) = {cells, length, users}:", ", ".join(ratios), f"({learning:.1f} s)")


def regularised_zf(received, own_pilots, antennas, uplink_noise):
    """A user's scheme that works on one station, or on a batch."""
    turned = received.conj().mT
    loaded = received @ turned + antennas * uplink_noise * np.eye(received.shape[-2])
    return turned @ np.linalg.solve(loaded, own_pilots)


def own_work() -> None:
    base = partial(pilotlab.simulate, "mub", scheme="full_pilot_zf", users=3, drops=2000)
    print("A drop's time over that of full_pilot_zf at K = 3")
    for title, changes in {
        "a user's scheme": {"scheme": regularised_zf},
        "the same, batched": {"scheme": pilotlab.batched(partial(regularised_zf))},
        "sampler: antennas": {"sampler": "antennas"},
    }.items():
        print(f"  {title:<25}{median_ratio(5, partial(base, **changes), base):.1f}×")


@pilotlab.batched
def least_squares(received, own_pilots):
    turned = own_pilots.conj().mT
    return np.linalg.solve(turned @ own_pilots, turned) @ received


@pilotlab.batched
def mmse(received, pilots, gains, training_noise, antennas):
    weighted = pilots * gains[:, None]
    covariance = weighted @ pilots.conj().mT + training_noise * np.eye(pilots.shape[1])
    weights = np.linalg.solve(covariance, weighted).conj()
    errors = gains.sum(axis=1) - (weights * weighted).real.sum(axis=(1, 2))
    return weights.mT @ received, errors[:, None, None] * np.eye(antennas)


def estimation() -> None:
    base = partial(pilotlab.simulate, "mub", scheme="multicell_mmse", users=3, drops=1000)
    for sampler in ("shortcut", "antennas"):
        alone = partial(base, sampler=sampler)
        ratio = median_ratio(11, partial(alone, metrics=["rate", "nmse"]), alone)
        print(f"multicell_mmse with nmse beside its rate, by the sampler {sampler}: {ratio:.2f}×")
    print("A user's batched estimator over the built-in one that it copies, on all antennas")
    for name, function, scheme in [("ls", least_squares, "rzf"), ("mmse", mmse, "multicell_mmse")]:
        for keys in ({"scheme": scheme}, {"scheme": None, "metrics": "nmse"}):
            built_in = partial(base, sampler="antennas", estimator=name, **keys)
            ratio = median_ratio(5, partial(built_in, estimator=function), built_in)
            print(f"  {name}, {keys}: {ratio:.2f}×")


def designs() -> None:
    print("designed, at default effort")
    for shape in [(7, 7, 2), (7, 7, 3), (7, 7, 4), (4, 4, 2)]:
        started = time.perf_counter()
        found = measure(pilotlab.codebook("designed", *shape))
        seconds = time.perf_counter() - started
        print(f"  {shape}: c = {found.coherence:.6f}, bound {found.bound:.6f}, {seconds:.1f} s")


if __name__ == "__main__":
    with threadpool_limits(1):
        pilotlab.simulate(drops=1)  # compile or load the kernels
        paper_cases()
        growth()
        assignments()
        own_work()
        estimation()
        designs()
