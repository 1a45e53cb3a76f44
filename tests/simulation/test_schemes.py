"""The product against the literal transcription, on the same H and W."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

import literal
import pilotlab
from cases import CELLULAR_SCHEMES, drops_of, setup_of
from pilotlab.model.network import Network
from pilotlab.numerics.linalg import pinv_columns
from pilotlab.simulation.channels.blocks import Blocks, as_they_are, in_row_space
from pilotlab.simulation.deployment.interface import Placement
from pilotlab.simulation.deployment.pathloss import EXPONENT
from pilotlab.simulation.deployment.torus import RADIUS
from pilotlab.simulation.engine import before_fitting, simulate_blocks
from pilotlab.simulation.measures.metrics import METRICS

MACRO = {"radius_m": 500, "pathloss_exponent": 3.76, "uplink_noise": 1e-12, "downlink_noise": 1e-13}


def both_ways(
    seed, codebook, scheme, users, settings=None, drops=3, nearest=None, zeros=0, **options
):
    """(the product's results on Y, its results on L, the literal SINRs)."""
    rng = np.random.default_rng(seed)
    net = Network(**{"antennas": 24} | (settings or {}))
    book = pilotlab.codebook(codebook, 7, net.pilot_length, seed=seed)
    up, down, M = net.uplink_noise, net.downlink_noise, net.antennas
    drawn, expected = [], []
    for _ in range(drops):
        g = literal.seven_cell_gains(rng, users, net[RADIUS], net[EXPONENT])
        if nearest:
            g[0, 0] = nearest ** -net[EXPONENT]
        g *= (rng.random(g.shape) >= zeros) | np.eye(7, dtype=bool).repeat(users, 1) if zeros else 1
        order = [rng.permutation(net.pilot_length) for _ in book]
        P = np.hstack([cell[:, codes[:users]] for cell, codes in zip(book, order, strict=True)])
        H = [np.sqrt(row)[:, None] * literal.gaussian(rng, 7 * users, M) for row in g]
        Y = [P @ h + np.sqrt(up) * literal.gaussian(rng, len(P), M) for h in H]
        V = []
        for i in range(7):
            estimators = {
                "nnls": literal.fit_gains,
                "ml": literal.likelihood_gains,
                "known": lambda *_, truth=g[i]: truth,
            }
            own = list(range(i * users, (i + 1) * users))
            choices = options.get("beta", 0), estimators[options.get("gains", "nnls")]
            V.append(literal.beams(scheme, P, Y[i], own, up, down, *choices, "group_a" in options))
        drawn.append((g, order, H, Y))
        expected.append(literal.sinr(H, V, down))
    g, order, H, Y = map(np.array, zip(*drawn, strict=True))
    setup = setup_of(book, users, seed, net, scheme, "antennas", **options)
    drop = replace(drops_of(setup, drops), placed=Placement(g, g + 0j), order=order)
    blocks = Blocks(setup.channel_model.links(drop, range(7)), drop.streams, H, H, Y)

    def results(basis):
        given = SimpleNamespace(draw=lambda links, streams: blocks)
        parts = replace(setup, channel_model=given, receiver=as_they_are, basis=basis)
        control, rate = before_fitting(parts, drop), METRICS["rate"]
        measured = rate.run(simulate_blocks(parts, blocks.links, drop.streams, control))
        return rate.finish({k: v[:, None] for k, v in measured.items()}, control)

    return results(as_they_are), results(in_row_space), np.array(expected)


def assert_same(full, reduced, expected, rtol=1e-7):
    np.testing.assert_allclose(full["sinr"], expected, rtol=rtol)
    np.testing.assert_allclose(reduced["sinr"], expected, rtol=rtol)


@pytest.mark.parametrize("settings", [{}, MACRO], ids=["paper", "macro"])
@pytest.mark.parametrize("users", [1, 3, 6])
@pytest.mark.parametrize("codebook", ["mub", "random_unitary", "gaussian"])
@pytest.mark.parametrize("scheme", CELLULAR_SCHEMES)
def test_every_scheme_matches_the_equations(scheme, codebook, users, settings):
    # In macro cells the two ways have differed by just over 1e-7, depending on the processor.
    rtol = 1e-6 if settings else 1e-7
    assert_same(*both_ways(users, codebook, scheme, users, settings, beta=0.4), rtol=rtol)


@pytest.mark.parametrize("beta", [0, 1e-3, 1])
@pytest.mark.parametrize("users", [2, 5, 7])
@pytest.mark.parametrize("codebook", ["mub_phase", "random_unitary"])
def test_nulling_matches_for_any_beta(codebook, users, beta):
    # At K = Q the fit is not unique, and only the floor lets that reach the rates.
    rtol = 1e-2 if users == 7 and beta else 1e-7
    assert_same(*both_ways(11, codebook, "nulling_zf", users, beta=beta), rtol=rtol)


@pytest.mark.parametrize("beta", [0, 1])
@pytest.mark.parametrize("users", [3, 5])
def test_rank_deficient_estimates_match_the_pseudo_inverse(users, beta):
    full, reduced, expected = both_ways(5, "mub", "nulling_zf", users, drops=25, beta=beta)
    assert reduced["rank_deficient"].sum() >= 5
    assert_same(full, reduced, expected)


@pytest.mark.parametrize("scheme", ["nulling_zf", "multicell_mmse"])
@pytest.mark.parametrize("gains", ["ml", "known"])
def test_other_gain_estimators_match(scheme, gains):
    assert_same(*both_ways(3, "mub", scheme, 4, gains=gains), rtol=1e-6)


def test_independent_group_matches_and_is_never_deficient():
    results = both_ways(5, "mub", "nulling_zf", 5, drops=15, group_a="independent")
    assert not results[1]["rank_deficient"].any()
    assert_same(*results)


@pytest.mark.parametrize("scheme", ["local_zf", "mr", "full_pilot_zf"])
def test_reused_pilots_match(scheme):
    assert_same(*both_ways(1, "orthogonal", scheme, 4))


@pytest.mark.parametrize("scheme", CELLULAR_SCHEMES)
def test_a_user_two_centimetres_from_the_station_matches(scheme):
    assert_same(*both_ways(8, "mub", scheme, 3, nearest=0.02, beta=1), rtol=1e-4)


@pytest.mark.parametrize("zeros", [0.5, 1])
@pytest.mark.parametrize("gains", ["nnls", "ml", "known"])
@pytest.mark.parametrize("scheme", CELLULAR_SCHEMES)
def test_links_of_exactly_zero_gain_match(scheme, gains, zeros):
    found = both_ways(6, "mub", scheme, 3, zeros=zeros, gains=gains, beta=0.5)
    # Beside a strong user, two solvers of NNLS agree on a gain near the floor to a few digits only.
    assert_same(*found, rtol=1e-4 if gains == "nnls" else 1e-6)


@pytest.mark.parametrize("seed", range(40))
def test_pinv_columns_is_the_moore_penrose_inverse(seed):
    rng = np.random.default_rng(seed)
    rows, rank = rng.integers(2, 8), rng.integers(1, 8)
    pattern = literal.gaussian(rng, rows, rank) @ literal.gaussian(rng, rank, 7)
    scales = 10.0 ** rng.uniform(-2, 2, rows) * 10.0 ** rng.integers(-15, 15)
    matrix = scales[:, None] * pattern @ literal.gaussian(rng, 7, 9)
    columns, deficient = pinv_columns(matrix[None, None], rows, pattern, scales)
    expected = literal.pinv(matrix)
    assert np.abs(columns[0, 0] - expected).max() < 1e-8 * np.abs(expected).max()
    assert deficient[0, 0] == (rank < rows)
