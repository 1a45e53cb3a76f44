import inspect
import warnings
from functools import partial, update_wrapper
from inspect import getsource
from pathlib import Path
from textwrap import dedent

import numpy as np
import pytest
import scipy.linalg
import xarray

import literal
import pilotlab
from pilotlab.api import preparation


def test_a_plain_function_gets_the_same_drops():
    def mine(received, pilots, own, gains, beta, uplink_noise):
        estimate = literal.nulling_estimate(pilots, received, list(own), gains, beta, uplink_noise)
        return literal.pinv(estimate)[:, : len(own)]

    ours, builtin = (
        pilotlab.simulate(scheme=s, beta=0.5, gains="nnls", drops=10) for s in (mine, "nulling_zf")
    )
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
        (lambda received: received, r"returned the shape \(7, 128\).*shape \(128, 3\)"),
        (lambda received: None, "returned NoneType"),
        (lambda received: received[:3].T * np.nan, "returned NaN"),
        (lambda received: received[:3].T * 0, "beam of zeros"),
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
    assert sizes[-1] >= 70
    np.testing.assert_allclose(ours.sinr, pilotlab.simulate(scheme="multicell_mmse", **call).sinr)
    with pytest.raises(pilotlab.PilotlabError, match="for each station of the batch"):
        pilotlab.simulate(scheme=pilotlab.batched(lambda own_pilots: own_pilots[0]), **call)


def phase_only(received, own_pilots):
    return np.exp(1j * np.angle(received.conj().T @ own_pilots))


def strongest_antennas(estimates, own):
    beams = estimates[own].conj().T
    return beams * (np.abs(beams) >= np.median(np.abs(beams), axis=0))


def divides_by_columns(received, own_pilots, uplink_noise):
    covariance = received @ received.conj().T / received.shape[1] + 1e3 * uplink_noise * np.eye(7)
    return received.conj().T @ np.linalg.solve(covariance, own_pilots)


def needs_its_array(received, own_pilots, antennas):
    return np.hanning(antennas + 2)[1:-1, None] * (received.conj().T @ own_pilots)


def reads_the_diagonal(estimates, error_covariance, own):
    loading = np.diag(np.sum(np.abs(estimates) ** 2, axis=0)) + error_covariance
    return np.linalg.solve(loading, estimates[own].conj().T)


@pytest.mark.parametrize(
    "scheme",
    [
        phase_only,
        strongest_antennas,
        divides_by_columns,
        needs_its_array,
        reads_the_diagonal,
        pilotlab.batched(lambda received, own_pilots: (received.conj().mT @ own_pilots).real),
    ],
)
def test_a_scheme_that_needs_all_antennas_gets_them_with_a_notice(scheme):
    call = {"scheme": scheme, "drops": 5, "network": {"antennas": 32}}
    with pytest.warns(UserWarning, match="simulated on all antennas"):
        data = pilotlab.simulate(**call)
    assert "all antennas" in data.attrs["notices"]
    np.testing.assert_array_equal(data.rate, pilotlab.simulate(**call, sampler="antennas").rate)


def test_a_phase_only_beam_has_its_true_rate_beside_curves_that_keep_the_shortcut():
    keys = {"users": [3], "drops": 300, "network": {"antennas": 32}, "cores": 1}
    entries = [{"scheme": scheme, "codebooks": ["mub"]} for scheme in ("mr", phase_only, "rzf")]
    with pytest.warns(UserWarning, match="phase_only.*simulated on all antennas"):
        means = pilotlab.compare(entries, **keys)["mean"].values
    assert means[1] == pytest.approx(1.06, abs=0.02)  # the shortcut would give 0.82
    np.testing.assert_array_equal(means[::2], pilotlab.compare(entries[::2], **keys)["mean"])


def by_eigenvectors(received, own_pilots):
    """Each beam's first entry is real, as in the vectors that an eigensolver gives."""
    matched = received.conj().T @ own_pilots
    return matched * np.exp(-1j * np.angle(matched[0]))


def multicell_mmse(estimates, error_covariance, own, link_noise):
    matrix = estimates.conj().T @ estimates + error_covariance
    return np.linalg.solve(matrix + link_noise * np.eye(len(matrix)), estimates[own].conj().T)


@pytest.mark.parametrize(
    ("scheme", "antennas"),
    [
        (multicell_mmse, 32),
        (multicell_mmse, 1_000_000),
        (by_eigenvectors, 7),
        (lambda received, own_pilots: np.linalg.solve(received, own_pilots), 32),
        (lambda received, own_pilots: np.linalg.pinv(np.complex64(received)) @ own_pilots, 32),
    ],
)
def test_a_scheme_that_passes_keeps_the_shortcuts_numbers(scheme, antennas, monkeypatch):
    call = {"scheme": scheme, "drops": 5, "network": {"antennas": antennas}}
    with warnings.catch_warnings(action="error"):
        tested = pilotlab.simulate(**call)
    monkeypatch.setattr(preparation, "with_exact_sampler", lambda prepared: prepared)
    np.testing.assert_array_equal(tested.rate, pilotlab.simulate(**call).rate)


def test_a_beams_phase_counts_where_the_bound_takes_moments():
    with pytest.warns(UserWarning) as given:
        pilotlab.simulate(
            scheme=by_eigenvectors, drops=1, bound="hardening", realisations=20,
            network={"antennas": 8},
        )  # fmt: skip
    assert any("simulated on all antennas" in str(warning.message) for warning in given)


def test_a_scheme_that_works_on_the_shortcuts_root_alone_is_refused():
    def substituting(received, own_pilots):
        return scipy.linalg.solve_triangular(received, own_pilots, lower=True)

    for scheme in (substituting, lambda own_pilots: own_pilots):
        with pytest.raises(
            pilotlab.PilotlabError, match=r"needs all 128 antennas\. On those it fails"
        ):
            pilotlab.simulate(scheme=scheme, drops=5)


def test_a_scheme_that_needs_more_antennas_than_fit_says_why():
    with pytest.raises(pilotlab.PilotlabError, match=r"reads_the_diagonal depends.*needs all ant"):
        pilotlab.simulate(scheme=reads_the_diagonal, drops=1, network={"antennas": 1_000_000})


def loaded(beta, received, own_pilots):
    gram = received @ received.conj().mT + 100 * beta * np.eye(received.shape[-2])
    return received.conj().mT @ np.linalg.solve(gram, own_pilots)


class Loaded:
    def __init__(self, beta):
        self.beta = beta

    def __call__(self, received, own_pilots):
        return loaded(self.beta, received, own_pilots)

    def beams(self, received, own_pilots):
        return self(received, own_pilots)

    def __len__(self):
        return 0


@pytest.mark.parametrize(
    ("scheme", "name"),
    [
        (partial(loaded, beta=0.7), "loaded(beta=0.7)"),
        (partial(loaded, 0.7), "loaded(0.7)"),
        (partial(partial(loaded, beta=0.2), beta=0.7), "loaded(beta=0.7)"),
        (partial(loaded, beta=np.array(0.7)), "loaded(beta=…)"),
        (update_wrapper(partial(loaded, beta=0.7), loaded), "loaded"),
        (lambda received, own_pilots: loaded(0.7, received, own_pilots), "lambda"),
        (Loaded(0.7), "Loaded"),
        (Loaded(0.7).beams, "Loaded.beams"),
        (pilotlab.batched(Loaded(0.7).beams), "beams"),
    ],
)
@pytest.mark.usefixtures("inherited_keys")
def test_any_callable_keeps_its_bound_arguments_and_gets_a_name(scheme, name):
    expected = pilotlab.simulate(scheme=loaded, beta=0.7, drops=5).rate
    assert not np.allclose(expected, pilotlab.simulate(scheme=loaded, drops=5).rate, rtol=0.01)
    data = pilotlab.simulate(scheme=scheme, beta=0.1, drops=5)
    np.testing.assert_allclose(data.rate, expected)
    assert data.attrs["scheme"] == name
    result = pilotlab.compare({"scheme": scheme, "codebooks": ["mub"]}, users=[3], drops=5, cores=1)
    assert result.label.item() == f"MUB, {name}"
    assert result["mean"].item() == pytest.approx(float(expected.mean()))


def test_a_partial_of_a_batched_function_is_batched():
    @pilotlab.batched
    def mine(received, own_pilots, beta):
        assert received.ndim == 3
        return loaded(beta, received, own_pilots)

    data = pilotlab.simulate(scheme=partial(mine, beta=0.7), drops=5)
    np.testing.assert_allclose(data.rate, pilotlab.simulate(scheme=loaded, beta=0.7, drops=5).rate)


def test_an_assignment_keeps_its_bound_arguments():
    def shifted(gains, users, rng):
        return np.tile(np.arange(users) + rng, (len(gains), 1))

    data = pilotlab.simulate(assignment=partial(shifted, rng=2), drops=2)
    assert (data.code == [2, 3, 4]).all()
    assert data.attrs["assignment"] == "shifted(rng=2)"


def test_a_functions_default_for_beta_stands_unless_the_entry_sets_it(here):
    def mine(received, own_pilots, beta=0.7):
        return loaded(beta, received, own_pilots)

    source = f"import numpy as np\n{inspect.getsource(loaded)}\n{dedent(inspect.getsource(mine))}"
    Path("mine.py").write_text(source)
    expected = [pilotlab.simulate(scheme=loaded, beta=b, drops=5).rate.mean() for b in (0.7, 0)]
    assert pilotlab.simulate(scheme=mine, drops=5).rate.mean() == expected[0]
    for scheme in (mine, "mine.py"):
        entries = [{"scheme": scheme, "codebooks": "mub"} | keys for keys in ({}, {"beta": 0})]
        result = pilotlab.compare(entries, users=3, drops=5, cores=1)
        np.testing.assert_allclose(result["mean"], expected)
        assert result.label.values.tolist() == ["MUB, mine", "MUB, mine, β = 0"]


def test_every_other_parameter_is_filled_whether_or_not_it_has_a_default():
    def mine(own, estimates=None, antennas=3, link_noise=1, own_powers=None):
        assert (antennas, link_noise, own_powers.shape) == (128, 1e-4, (3,))
        return estimates[own].conj().T

    ours, theirs = (pilotlab.simulate(scheme=s, estimator="mmse", drops=3) for s in (mine, "mr"))
    np.testing.assert_allclose(ours.rate, theirs.rate)


@pytest.mark.parametrize(
    "definition",
    [
        "tuned = partial(loaded, beta=0.7)",
        "tuned = pilotlab.batched(functools.partial(loaded, 0.7))",
        "tuned = lambda received, own_pilots: loaded(0.7, received, own_pilots)",
        "tuned = Loaded(0.7)",
        "tuned = loaded\ntuned = partial(tuned, beta=0.7)",
    ],
)
def test_a_file_may_bind_arguments(definition, here):
    imports = "import functools, pilotlab, numpy as np\nfrom functools import partial\n"
    (here / "tuned.py").write_text(imports + getsource(loaded) + getsource(Loaded) + definition)
    entry = {"scheme": "tuned.py", "codebooks": ["mub"]}
    result = pilotlab.compare(entry, users=[3], drops=5, cores=1)
    expected = pilotlab.simulate(scheme=loaded, beta=0.7, drops=5).rate
    assert result["mean"].item() == pytest.approx(float(expected.mean()))
    assert result.label.item() == "MUB, tuned"


def test_a_function_whose_parameters_a_file_hides_is_not_swapped_for_another(here):
    (here / "tuned.py").write_text(getsource(loaded) + "tuned = tune(loaded)")
    with pytest.raises(pilotlab.PilotlabError, match="hides its parameters"):
        pilotlab.compare({"scheme": "tuned.py", "codebooks": ["mub"]}, drops=5)


def test_drops_of_a_scheme_that_is_told_the_powers_can_be_saved(tmp_path):
    def mine(received, own_pilots, uplink_powers, own):
        return received.conj().T @ own_pilots / uplink_powers[own]

    data = pilotlab.simulate(scheme=mine, uplink_power="gap", drops=2)
    data.to_netcdf(tmp_path / "drops.nc")
    xarray.testing.assert_identical(xarray.load_dataset(tmp_path / "drops.nc"), data)
