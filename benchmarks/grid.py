"""The grid's estimators beside Sionna's, and how a drop grows with the band. On one thread.

.venv/3gpp/bin/python benchmarks/grid.py
"""

import sys
import warnings
from functools import partial

import numpy as np
import torch
from scipy.special import j0
from sionna.phy import ofdm
from threadpoolctl import threadpool_limits
from timing import median_ratio, peak_of, take_turns

import pilotlab
from pilotlab.model.locations import ROOT

SLOTS, USERS, SYMBOLS, SUBCARRIERS, ANTENNAS, NOISE = 2, 4, 14, 96, 64, 0.1
GRID = {"pilot_symbols": [2, 11], "delay_spread_s": 300e-9, "speed_kmh": 60}
WIDE = GRID | {"antennas": 64}


def correlations() -> tuple[np.ndarray, np.ndarray]:
    """Between the symbols, and between the subcarriers."""
    seconds, hertz = np.arange(SYMBOLS) * 15 / 14 / 30e3, np.arange(SUBCARRIERS) * 30e3
    x = 2j * np.pi * 300e-9 * (hertz[:, None] - hertz)
    return j0(2 * np.pi * 60 / 3.6 * 3.5e9 / 3e8 * (seconds[:, None] - seconds)), np.exp(x) / (
        1 + x
    )


def beside_sionna() -> None:
    rng, (in_time, in_frequency) = np.random.default_rng(1), correlations()

    def normal(*shape: int) -> np.ndarray:
        return rng.normal(size=(*shape, 2)).view(complex)[..., 0] / np.sqrt(2)

    first, second = (
        v * np.sqrt(w.clip(0)) for w, v in map(np.linalg.eigh, (in_time, in_frequency))
    )
    channels = first @ normal(SLOTS, ANTENNAS, USERS, SYMBOLS, SUBCARRIERS) @ second.T
    slot = ofdm.ResourceGrid(
        SYMBOLS, SUBCARRIERS, 30e3, num_tx=USERS,
        pilot_pattern="kronecker", pilot_ofdm_symbol_indices=[2, 11],
    )  # fmt: skip
    pattern = slot.pilot_pattern
    pattern.pilots = pattern.pilots.abs() + 0j  # the identity, twice as strong in amplitude
    sent = np.zeros((USERS, SYMBOLS, SUBCARRIERS), complex)
    sent[:, [2, 11]] = pattern.pilots.numpy().reshape(USERS, 2, -1)
    codes, noise = sent[:, 2, :USERS].T, NOISE * abs(sent).max() ** 2
    received = (sent * channels).sum(axis=2) + np.sqrt(noise) * normal(*channels[:, :, 0].shape)
    theirs, ours = torch.tensor(received[:, None]).cfloat(), np.moveaxis(received, 1, -1).copy()

    covariances = (torch.tensor(r + 0j).cfloat() for r in (in_time, in_frequency))
    for title, estimator, keys in [
        ("linear", ofdm.LSChannelEstimator(slot, interpolation_type="lin"), {"estimator": "ls"}),
        ("joint", ofdm.LMMSEChannelEstimator(slot, *covariances, order="f-t"), {}),
    ]:
        sionnas = partial(estimator, theirs, torch.tensor(noise).float())
        pilotlabs = partial(pilotlab.estimate, ours, codes, noise, grid=GRID, **keys)
        found = sionnas()[0].numpy()[:, 0, :, :, 0], np.moveaxis(pilotlabs().channel.values, -1, 1)
        errors = " against ".join(f"{np.mean(abs(h - channels) ** 2):.4f}" for h in found[::-1])
        ratio = median_ratio(7 if keys else 2, sionnas, pilotlabs)
        print(f"{title}: {ratio:.1f}× as fast as Sionna, with an NMSE of {errors}")


def learning() -> None:
    """What a drop takes beyond one with perfect knowledge, which only draws and scores."""
    munich = {"gain_map": ROOT / "config/examples/munich_paths.npz", "min_gain_db": -125}
    munich |= {"uplink_snr_db": 118, "antennas": 64, "pilot_energy_grows": True}
    calls = [
        partial(pilotlab.simulate, "mub", users=3, metrics="nmse", **size, **way)
        for way in ({"correlation": "learned"}, {"estimator": "perfect"})
        for size in (
            {"drops": 12, "network": munich | {"subcarriers": 24 * 7}},
            {"drops": 12 * 24, "network": munich},
        )
    ]
    whole, without = take_turns(5, *calls).min(axis=0).reshape(2, 2)
    for title, (tiles, one) in (("learning", whole - without), ("a whole drop", whole)):
        print(f"{title} on 24 tiles, over that on one: {24 * tiles / one:.0f}×")


def widths() -> None:
    drop = partial(pilotlab.simulate, "mub", "multicell_mmse", 3, drops=1)
    counts = 819, 1638, 3276
    calls = [partial(drop, network=WIDE | {"subcarriers": count}) for count in counts]
    seconds = take_turns(3, *calls).min(axis=0)
    print(f"a drop on {counts} subcarriers takes {np.round(seconds / seconds[0], 1)}×")
    call = f"'mub', 'multicell_mmse', 3, drops=2, network={WIDE | {'subcarriers': 3276}}"
    peak = peak_of([sys.executable, "-c", f"import pilotlab; pilotlab.simulate({call})"])
    print(f"and at most {peak:.0f} MB")


if __name__ == "__main__":
    torch.set_num_threads(1)
    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        beside_sionna()
        learning()
        widths()
