import numpy as np
import pytest

import literal
import pilotlab


def test_a_plain_function_gets_the_same_drops():
    def mine(received, pilots, own, gains, beta, uplink_noise):
        estimate = literal.nulling_estimate(pilots, received, list(own), gains, beta, uplink_noise)
        return literal.pinv(estimate)[:, : len(own)]

    ours, builtin = (pilotlab.simulate(scheme=s, beta=0.5, drops=10) for s in (mine, "nulling_zf"))
    np.testing.assert_allclose(ours.sinr, builtin.sinr, rtol=1e-7)
    assert ours.attrs["scheme"] == "mine"


def test_with_all_antennas_a_function_sees_them():
    def one_antenna_each(received, own):
        assert received.shape == (7, 20)
        return np.eye(20)[:, : len(own)]

    data = pilotlab.simulate(
        scheme=one_antenna_each,
        users=1,
        drops=1500,
        sampler="antennas",
        network={"antennas": 20, "cells": 1, "pathloss_exponent": 0, "downlink_noise": 1},
    )
    assert data.sinr.mean() == pytest.approx(1, abs=0.08)


def overwrite(received):
    received[:] = 0


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda received: received, r"returned the shape \(7, 7\).*shape \(7, 3\)"),
        (lambda received: None, "returned NoneType"),
        (lambda own_pilots: own_pilots * np.nan, "returned NaN"),
        (lambda own_pilots: own_pilots * 0, "beam of zeros"),
        (lambda own: 1 // 0, r"raised ZeroDivisionError at .*test_own_scheme.py, line \d+"),
        (lambda recieved: 0, "parameter recieved.*Did you mean received"),
        (overwrite, "read-only"),
    ],
)
def test_a_faulty_function_is_reported_by_name(function, message):
    function.__name__ = "my_idea"
    with pytest.raises(pilotlab.PilotlabError, match=f"my_idea.*{message}"):
        pilotlab.simulate(scheme=function, drops=2)


@pytest.mark.parametrize("sampler", ["shortcut", "antennas"])
def test_a_batched_function_gets_many_stations_at_once(sampler):
    sizes = []

    def mine(estimates, error_covariance, own, pilots, link_noise):
        sizes.append(len(own))
        matrix = estimates.conj().mT @ estimates + error_covariance
        rows = np.take_along_axis(estimates, own[..., None], axis=-2)
        return np.linalg.solve(matrix + link_noise * np.eye(matrix.shape[-1]), rows.conj().mT)

    call = {"drops": 10, "sampler": sampler, "network": {"antennas": 12}}
    ours = pilotlab.simulate(scheme=pilotlab.batched(mine), **call)
    assert min(sizes) >= 70
    np.testing.assert_allclose(ours.sinr, pilotlab.simulate(scheme="multicell_mmse", **call).sinr)
    with pytest.raises(pilotlab.PilotlabError, match="for each station of the batch"):
        pilotlab.simulate(scheme=pilotlab.batched(lambda own_pilots: own_pilots[0]), **call)
