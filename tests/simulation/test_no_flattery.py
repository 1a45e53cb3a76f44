"""Few fading blocks give the rates of many, and a fit never sees the blocks that score it."""

from functools import partial

import numpy as np
import pytest

import pilotlab
from pilotlab.model.network import Network
from pilotlab.numerics.streams import complex_normal
from pilotlab.simulation.measures.bounds import Reception, hardening
from traces import MUNICH

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

FREE = {"service": "cell_free", "layout": "random", "side_m": 60, "cells": 12, "antennas": 1}
FREE |= {"pilot_length": 3}


@pytest.mark.parametrize(("blocks", "sinr_db"), [(100, -10), (20, -3), (20, 10)])
def test_the_hardening_bound_has_no_bias(blocks, sinr_db, rng):
    """A mean amplitude m, a variance of 3 and a noise of 1 have an SINR of m²/4."""
    sinr = 10 ** (sinr_db / 10)
    own = 2 * np.sqrt(sinr) + np.sqrt(3) * complex_normal(rng, 20_000, blocks, 1, 1)
    powers = np.stack([abs(own) ** 2, 0 * own.real, 0 * own.real], -1)
    found = hardening(Reception(powers, np.ones(1), own), Network())
    assert np.log2(1 + found).mean() == pytest.approx(np.log2(1 + sinr), rel=0.008)
    plain = abs(own.mean(axis=1)) ** 2 / (own.var(axis=1) + 1)
    assert np.log2(1 + plain).mean() > np.log2(1 + found).mean() * (1.05 if sinr_db < 0 else 1)


@pytest.mark.parametrize(
    "keys",
    [
        {"link": "uplink", "processing": "distributed", "weights": "optimal", "clusters": "all"},
        {"link": "downlink", "processing": "distributed"},
        {"link": "downlink"},
    ],
    ids=str,
)
def test_a_cell_free_rate_from_few_blocks_is_that_from_many(keys):
    run = partial(pilotlab.simulate, "dft", "partial_mmse", 6, drops=40, network=FREE, **keys)
    few, many = (run(bound="hardening", realisations=n).rate.mean() for n in (20, 500))
    assert 0.97 < few / many < 1.015


@pytest.mark.slow
@pytest.mark.parametrize(
    ("link", "bound"), [("downlink", "none"), ("downlink", "hardening"), ("uplink", "none")]
)
def test_max_min_never_ends_below_equal_powers(link, bound):
    keys = {"correlation": "known", "link": link, "bound": bound, "realisations": 100, "drops": 8}
    run = partial(
        pilotlab.simulate, "mub_phase", "multicell_mmse", network=MUNICH | {"antennas": 32}, **keys
    )
    fitted, equal = (
        data.rate.min(["cell", "user"]) for data in (run(**{f"{link}_power": "max_min"}), run())
    )
    assert (fitted >= equal).all()
    assert fitted.mean() > equal.mean()
