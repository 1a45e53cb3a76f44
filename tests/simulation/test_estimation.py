"""The errors of the estimators, against their closed forms."""

import numpy as np
import pytest
import xarray
from scipy.optimize import nnls

import literal_estimates as literal
import pilotlab
from cases import CELLULAR_SCHEMES
from pilotlab import PilotlabError
from pilotlab.simulation.estimation.estimators import ESTIMATORS
from pilotlab.simulation.estimation.observation import Observation

pytestmark = pytest.mark.filterwarnings("ignore:The gain map", "ignore:.*not identifiable")

NOISE = 0.02
SMALL = {"cells": 3, "pilot_length": 3, "antennas": 8}


def nmse_of(codebook, sizes, scheme=None, network=(), drops=3000, **options):
    """Each user's NMSE and its standard error, in a network whose gains never change."""
    cells, symbols, users, antennas = sizes
    given = {"pilot_length": symbols, "antennas": antennas, "uplink_noise": NOISE}
    given["gain_map"] = as_dataset(literal.fixed_map(cells, users)[2])
    book = pilotlab.codebook(codebook, cells, symbols, max(symbols, users))
    data = pilotlab.simulate(
        book, scheme, users, drops=drops, network=given | dict(network), metrics="nmse",
        assignment="in_order", **options,
    )  # fmt: skip
    values = data.nmse.values.reshape(drops, -1)
    return values.mean(axis=0), values.std(axis=0) / np.sqrt(drops)


def as_dataset(variables):
    return xarray.Dataset({name: (("point", "station"), v) for name, v in variables.items()})


def assert_within_error(found, expected):
    mean, error = found
    assert abs((mean - np.ravel(expected)) / error).max() < 4
    assert (error < 0.025 * mean).all()


def own_users(sizes):
    return np.arange(sizes[0] * sizes[2]).reshape(sizes[0], -1)


@pytest.mark.parametrize("sampler", ["shortcut", "antennas"])
@pytest.mark.parametrize("estimator", ["mmse", "element_wise", "ls"])
@pytest.mark.parametrize(
    ("codebook", "sizes"),
    [
        ("mub", (3, 3, 2, 16)),
        ("orthogonal", (3, 2, 2, 2)),  # M = Q
        ("gaussian", (2, 5, 3, 2)),  # M < Q
        ("random_phase", (2, 3, 5, 6)),  # K > Q
        ("mub_phase", (2, 5, 7, 1)),  # both
        ("gaussian", (2, 9, 1, 10)),  # Q > 4N
    ],
)
@pytest.mark.usefixtures("inherited_keys")
def test_rayleigh_fading_has_the_closed_forms(codebook, sizes, estimator, sampler):
    cells, symbols, users, _ = sizes
    pilots, expected = literal.in_order(codebook, cells, symbols, users), []
    for gains, own in zip(literal.fixed_map(cells, users)[0], own_users(sizes), strict=True):
        if estimator == "ls":
            weights = (
                np.linalg.pinv(pilots[:, own]) if users <= symbols else pilots[:, own].conj().T
            )
            expected.append(literal.linear_nmse(weights, pilots, gains, NOISE, own))
        else:
            expected.append(literal.white_nmse(pilots, gains, NOISE)[own])
    found = nmse_of(codebook, sizes, estimator=estimator, gains="known", sampler=sampler)
    assert_within_error(found, expected)


@pytest.mark.parametrize("sampler", ["shortcut", "antennas"])
@pytest.mark.parametrize("beta", [0, 0.3, 1])
def test_the_nmse_of_nulling_zf_is_that_of_its_group_a(beta, sampler):
    sizes, pilots, expected = (3, 3, 2, 12), literal.in_order("mub", 3, 3, 2), []
    for gains, own in zip(literal.fixed_map(3, 2)[0], own_users(sizes), strict=True):
        group = [*own, np.where(np.isin(range(6), own), 0, gains).argmax()]
        weighted = gains * np.where(np.isin(range(6), group), 1, beta)
        covariance = pilots * weighted @ pilots.conj().T + NOISE * np.eye(3)
        weights = np.linalg.solve(covariance, pilots * gains)[:, own].conj().T
        expected.append(literal.linear_nmse(weights, pilots, gains, NOISE, own))
    found = nmse_of("mub", sizes, "nulling_zf", beta=beta, gains="known", sampler=sampler)
    assert_within_error(found, expected)


@pytest.mark.parametrize("is_own", [False, True])
@pytest.mark.parametrize(
    ("codebook", "sizes", "factor"),
    [("orthogonal", (1, 1, 1, 8), 0.9), ("mub", (2, 3, 2, 5), 0.7), ("gaussian", (2, 4, 5, 3), 1)],
)
def test_known_covariances_leave_the_trace_of_the_error(codebook, sizes, factor, is_own):
    cells, symbols, users, antennas = sizes
    pilots, expected = literal.in_order(codebook, cells, symbols, users), []
    for gains, bearings, own in zip(
        *literal.fixed_map(cells, users)[:2], own_users(sizes), strict=True
    ):
        shapes = np.array([literal.exponential(b, antennas, factor) for b in bearings])
        errors = literal.error_covariances(pilots, gains[:, None, None] * shapes, NOISE)
        expected.append((errors.trace(0, 1, 2).real / gains / antennas)[own])
    if cells * users == 1:
        powers = gains * np.linalg.eigvalsh(shapes[0])
        assert expected[0] == pytest.approx(np.mean(powers * NOISE / (powers + NOISE)) / gains)
    network = {"fading": "exponential", "correlation_factor": factor}
    if is_own:
        network = {"fading": lambda bearing: literal.exponential(bearing, antennas, factor)}
    found = nmse_of(codebook, sizes, None, network, 60, correlation="known", realisations=100)
    assert_within_error(found, expected)


def test_the_two_ways_to_draw_exponential_fading_have_its_covariance():
    """A batch of drops runs along the array, and a single drop takes the covariance's root."""
    _, bearings, variables = literal.fixed_map(1, 1)
    gain, seen = variables["gain"].item(), []

    def keep(received):
        seen.append(received.copy())
        return received

    network = {"fading": "exponential", "correlation_factor": 0.8, "antennas": 4, "pilot_length": 1}
    network |= {"gain_map": as_dataset(variables), "uplink_noise": 1e-9}
    for drops, blocks in ((20_000, 1), (2, 10_000)):
        pilotlab.simulate(
            "dft", None, 1, drops=drops, network=network, metrics="nmse",
            estimator=pilotlab.batched(keep), realisations=blocks,
        )  # fmt: skip
        rows, seen[:] = np.concatenate(seen)[:, 0], []
        expected = literal.exponential(bearings.item(), 4, 0.8)
        assert abs(rows.conj().T @ rows / len(rows) / gain - expected).max() < 0.025


def test_element_wise_estimates_go_by_each_antennas_own_power():
    sizes, pilots, expected = (2, 2, 2, 3), literal.in_order("mub", 2, 2, 2), []

    def shape(bearing):
        scales = np.exp(np.arange(3) * np.cos(bearing))
        return np.outer(scales, scales) * literal.exponential(bearing, 3) / (scales**2).mean()

    for gains, bearings, own in zip(*literal.fixed_map(2, 2)[:2], own_users(sizes), strict=True):
        powers = gains * np.array([shape(bearing).diagonal().real for bearing in bearings]).T
        errors = [at_one * literal.white_nmse(pilots, at_one, NOISE) for at_one in powers]
        expected.append((np.mean(errors, axis=0) / gains)[own])
    found = nmse_of(
        "mub", sizes, None, {"fading": shape}, 60, estimator="element_wise", realisations=100
    )
    assert_within_error(found, expected)


def test_the_gain_error_is_that_of_the_floored_fit():
    gains, _, variables = literal.fixed_map(2, 3)
    fits = []

    def fit(received, pilots, own):
        atoms = np.einsum("qn,rn->qrn", pilots, pilots.conj()).reshape(-1, 6)
        excess = (received @ received.conj().T / 4 - np.eye(3)).ravel()
        found = nnls(np.vstack([atoms.real, atoms.imag]), np.append(excess.real, excess.imag))[0]
        fits.append(np.maximum(found[own], 1e-3))
        return received

    network = {
        "pilot_length": 3,
        "antennas": 4,
        "uplink_noise": 1,
        "gain_map": as_dataset(variables),
    }
    data = pilotlab.simulate(
        "gaussian",
        users=3,
        drops=20,
        network=network,
        metrics=["nmse", "gain_error"],
        estimator=fit,
        gains="nnls",
    )
    fitted, own = np.reshape(fits, (-1, 2, 3))[:20], np.array([gains[0, :3], gains[1, 3:]])
    assert (fitted == 1e-3).any()
    np.testing.assert_allclose(data.gain_error, 10 * np.log10(fitted / own), atol=1e-6)


@pytest.mark.parametrize(
    "keys",
    [
        {"scheme": "nulling_zf", "beta": 1},
        {"scheme": "mr", "sampler": "antennas", "uplink_power": "gap"},
        {"scheme": "rzf", "bound": "hardening", "realisations": 20, "link": "uplink"},
        {"scheme": "rzf", "correlation": "known", "network": SMALL | {"fading": "exponential"}},
    ],
)
@pytest.mark.usefixtures("inherited_keys")
def test_one_metric_changes_no_other(keys):
    given = {"users": 2, "drops": 12, "network": SMALL} | keys
    together = pilotlab.simulate(**given, metrics=["gain_error", "rate", "nmse"])
    for metric in ("rate", "nmse", "gain_error"):
        alone = pilotlab.simulate(**given, metrics=metric)
        np.testing.assert_allclose(alone[metric], together[metric], rtol=1e-8, atol=1e-9)
        assert ("sinr" in alone) == (metric == "rate")


@pytest.mark.parametrize("sizes", [(3, 2, 8), (5, 2, 3), (2, 3, 4)], ids=["usual", "M<Q", "K>Q"])
@pytest.mark.parametrize(
    "scheme", [name for name, part in CELLULAR_SCHEMES.items() if part.estimator]
)
def test_every_estimator_serves_every_scheme_and_none_beats_the_truth(scheme, sizes):
    symbols, users, antennas = sizes
    network = {"cells": 3, "pilot_length": symbols, "antennas": antennas, "coherence_block": 50}
    entry = {
        "scheme": scheme,
        "codebooks": "gaussian",
        "estimator": [*ESTIMATORS],
        "link": "uplink",
    }
    result = pilotlab.compare(
        entry, users=users, drops=100, network=network, metrics=["rate", "nmse"], cores=1
    ).swap_dims(case="estimator")
    assert result["mean"].idxmax() == "perfect"
    assert result.nmse_db.sortby(result.nmse_db).estimator.values.tolist()[:2] == [
        "perfect",
        "element_wise",
    ]
    assert result.nmse_db.sel(estimator="perfect") == -np.inf


def test_perfect_knowledge_gives_zero_forcing_its_closed_form():
    """In one cell the SINR is g/σ² times a Gamma(M − K + 1) variate."""
    gains, _, variables = literal.fixed_map(1, 3)
    network = {"antennas": 6, "gain_map": as_dataset(variables), "downlink_noise": 0.1}
    data = pilotlab.simulate("dft", "local_zf", 3, drops=4000, network=network, estimator="perfect")
    np.testing.assert_allclose(data.sinr.mean("drop"), 4 * gains / 0.1, rtol=0.03)


@pytest.mark.parametrize(("scheme", "usual"), [("rzf", "mmse"), ("mr", "ls"), (None, "mmse")])
def test_naming_the_usual_estimator_changes_no_settings(scheme, usual):
    given = {"scheme": scheme, "drops": 2, "network": SMALL, "metrics": "nmse"}
    plain, named = (pilotlab.simulate(**given, estimator=name) for name in (None, usual))
    assert plain.attrs["settings"] == named.attrs["settings"]


@pytest.mark.slow
@pytest.mark.parametrize("codebook", ["mub", "zadoff_chu", "random_phase"])
def test_pilots_of_1024_symbols_run(codebook):
    sizes = (2, 1024, 2, 16)
    pilots, gains = literal.in_order(codebook, 2, 1024, 2), literal.fixed_map(2, 2)[0]
    expected = [
        literal.linear_nmse(np.linalg.pinv(pilots[:, own]), pilots, at_one, NOISE, own)
        for at_one, own in zip(gains, own_users(sizes), strict=True)
    ]
    assert_within_error(nmse_of(codebook, sizes, drops=125, estimator="ls"), expected)


@pytest.mark.parametrize("gains", ["ml", "map"])
def test_the_span_of_a_few_long_pilots_holds_all_that_the_fits_need(gains, monkeypatch):
    given = {"users": 1, "drops": 3, "network": SMALL | {"pilot_length": 13}, "gains": gains}
    fast = pilotlab.simulate("gaussian", "rzf", **given, metrics=["rate", "nmse", "gain_error"])
    whole = property(lambda seen: (seen.pilots, seen.received))
    monkeypatch.setattr(Observation, "in_pilots_span", whole)
    plain = pilotlab.simulate("gaussian", "rzf", **given, metrics=["rate", "nmse", "gain_error"])
    xarray.testing.assert_allclose(fast, plain, rtol=1e-7)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"scheme": "nulling_zf", "estimator": "mmse"}, "estimator can have no effect"),
        ({"scheme": "full_pilot_zf", "estimator": "ls"}, "estimator can have no effect"),
        (
            {"scheme": lambda received: received.T, "estimator": "ls"},
            "your own with `estimates`",
        ),
        ({"scheme": "none"}, "A rate needs a scheme"),
        ({"metrics": "mse"}, "metrics = mse is not known.*nmse"),
        ({"metrics": []}, "metrics = .. is empty"),
        ({"estimator": "lmmse"}, "estimator = lmmse is not known.*mmse"),
        ({"network": {"fading": "exponental"}}, "fading = exponental is not known.*exponential"),
        ({"network": {"antennas": 6}}, "below pilot_length = 7, and nulling ZF needs M ≥ Q"),
        ({"scheme": "local_zf", "network": {"antennas": 2}}, "local ZF needs M ≥ K"),
        ({"users": 8, "metrics": "nmse", "scheme": "nulling_zf"}, "nulling_zf needs K ≤ Q"),
        ({"users": 8, "scheme": "mr"}, "K/Q .* would exceed 1. Set network.coherence_block"),
        ({"users": 8, "metrics": "nmse", "codebook": "dft"}, "cannot have 8 codes .* random_phase"),
        ({"users": 9, "metrics": "nmse"}, "Its 8 bases have 8 for each"),
        ({"network": {"pilot_length": 1025}}, "from 1 to 1,024"),
    ],
)
def test_what_has_no_meaning_is_refused_with_its_reason(keys, words):
    with pytest.raises(PilotlabError, match=words):
        pilotlab.simulate(drops=2, **keys)


def test_least_squares_has_one_formula_even_where_two_own_codes_are_equal():
    book = np.ones((1, 2, 2)) / np.sqrt(2)
    keys = {"estimator": "ls", "drops": 50, "network": {"antennas": 4, "pathloss_exponent": 0}}
    first, *others = (
        pilotlab.simulate(book, scheme, 2, metrics=metrics, **keys).nmse
        for scheme, metrics in [(None, "nmse"), *((s, ["rate", "nmse"]) for s in ("mr", "rzf"))]
    )
    for other in others:
        np.testing.assert_allclose(other, first)
    # Each user's estimate has the other's whole channel in it.
    assert first.mean() == pytest.approx(1, abs=0.15)
