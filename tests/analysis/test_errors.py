"""The NMSE and the gain error, from the drops to the summary, the winners and the figures."""

import numpy as np
import pytest
import xarray

import pilotlab
from pilotlab.analysis.aggregate import aggregate
from pilotlab.analysis.intervals import Statistic
from pilotlab.analysis.league import Group, league
from pilotlab.analysis.quantities import PROBABILITIES, QUANTITIES, RANKED
from pilotlab.analysis.winners import wins
from pilotlab.api.datasets import summary_of
from pilotlab.model.knowledge import Knowledge
from pilotlab.report.figures.catalogue import STUDY_FIGURES
from pilotlab.report.figures.style import looks
from pilotlab.report.page.explorer import measure_data

KEYS = {"drops": 60, "network": {"cells": 3, "pilot_length": 3, "antennas": 16}, "cores": 1}
ERRORS = ["nmse", "gain_error"]


@pytest.fixture(scope="module")
def result():
    entries = [
        {"scheme": "local_zf", "codebooks": "orthogonal"},
        {"scheme": "nulling_zf", "codebooks": "mub", "beta": [0, 0.5, 1]},
        {"scheme": "rzf", "codebooks": "mub", "link": ["downlink", "uplink"], "gains": "ml"},
        {"scheme": "multicell_mmse", "codebooks": "mub", "gains": ["ml", "known"]},
        {"scheme": "multicell_mmse", "codebooks": "mub", "estimator": "perfect"},
    ]
    return pilotlab.compare(entries, users=[1, 2], metrics=RANKED, **KEYS)


def view(result, metric):
    return summary_of(result, QUANTITIES[metric], None).by_measure[0]


def made_up(rng, drops):
    """Decibels that users of a drop share in part: N(−10, 3² + 4²)."""
    levels = -10 + 3 * rng.normal(size=(drops, 1, 1)) + 4 * rng.normal(size=(drops, 2, 3))
    return {"nmse": 10 ** (levels / 10), "gain_error": levels}


def test_the_statistics_are_those_of_the_drops_at_any_scale():
    drops = made_up(np.random.default_rng(0), 400)
    drops["nmse"][0] = 1e12
    found = aggregate(lambda: [drops], ERRORS)
    expected = {
        "nmse_db": 10 * np.log10(drops["nmse"].mean()),
        "nmse_p50_db": 10 * np.log10(np.median(drops["nmse"])),
        "nmse_p95_db": 10 * np.log10(np.quantile(drops["nmse"], 0.95)),
        "gain_error_rms_db": np.sqrt((drops["gain_error"] ** 2).mean()),
        "gain_error_mean_db": drops["gain_error"].mean(),
    }
    assert {name: ends[0] for name, ends in found.intervals.items()} == pytest.approx(
        expected, abs=1e-3
    )
    quantiles = np.quantile(drops["gain_error"], PROBABILITIES)
    np.testing.assert_allclose(found.cdfs["gain_error"][0], quantiles, atol=0.02)


def test_the_intervals_are_as_wide_as_the_statistics_scatter():
    rng = np.random.default_rng(1)
    runs = [aggregate([made_up(rng, 300)].copy, ERRORS) for _ in range(100)]
    for name in runs[0].intervals:
        values, lows, highs = np.array([run.intervals[name] for run in runs]).T
        paired = [Statistic(0, run.errors[name]).margin for run in runs]
        for margins in ((highs - lows) / 2, paired):
            assert np.mean(margins) == pytest.approx(1.96 * values.std(), rel=0.2), name


def test_curves_with_the_same_estimates_count_once_and_those_with_no_error_not_at_all(result):
    assert list(view(result, "nmse").labels.values()) == [
        "orthogonal, least-squares estimates",
        *(f"MUB, nulling ZF, β = {beta}" for beta in (0, 0.5, 1)),
        "MUB, MMSE estimates, ML gains",
        "MUB, MMSE estimates, true gains",
    ]
    labels = list(view(result, "gain_error").labels.values())
    assert labels == ["orthogonal, MAP gains", "MUB, NNLS gains", "MUB, ML gains"]


def test_the_lowest_error_wins_by_a_difference_and_the_ceiling_does_not_compete(result):
    errors, at_two = view(result, "nmse"), result.isel(case=result.K.values == 2)
    win = wins(errors, "nmse_db")[1]
    ceiling, lowest, second = np.unique(at_two.nmse_db.round(9))[:3]
    assert (ceiling, errors.labels[win.best.curve]) == (-np.inf, "MUB, MMSE estimates, true gains")
    assert win.lead.value == pytest.approx(lowest - second)
    assert league(errors)[Group(Knowledge.ALL_GAINS)][2].surely_beats_baseline("nmse_db")
    assert errors.labels[errors.baseline] == "orthogonal, least-squares estimates"
    rates = view(result, "rate")
    (ceiling,) = league(rates)[Group(Knowledge.CHANNELS)][2].entrants
    assert ceiling["mean"].value > wins(rates, "mean")[1].best["mean"].value


@pytest.mark.parametrize("metric", RANKED)
def test_the_explorer_has_the_intervals_of_the_leads(result, metric):
    part = view(result, metric)
    setting = measure_data(part, looks([*part.labels]))["settings"][0]
    first, second = [r for r in part.results if r.users == 1][:2]
    for name, intervals in setting["leads"].items():
        lead = first.lead_over(second, name)
        ends = [end if np.isfinite(end) else None for end in (lead.low, lead.high)]
        assert intervals[0][1] == pytest.approx(ends, rel=1e-4)


@pytest.mark.parametrize("name", ["mean", "cdf", "cdf_by_users", "tradeoff", "beta", "league"])
def test_a_figure_draws_the_nmse_in_decibels_with_a_look_for_each_curve(result, name):
    figure = pilotlab.plot(result, name, metric="nmse")
    assert "NMSE" in figure.axes[0].get_xlabel() + figure.axes[0].get_ylabel()
    drawn = {row[axis] for row in figure.rows() for axis in "xy"}
    wanted = result.nmse_p50_db if "cdf" in name else result.nmse_db
    assert float(f"{wanted[3].item():.6g}") in drawn
    assert len(figure.names) == len(figure.legends[0].texts) or name == "league"
    assert "{" not in STUDY_FIGURES[name].worded("nmse").caption


@pytest.mark.parametrize("key", ["uplink_snr_db", "pilot_length"])
def test_the_nmse_along_a_sweep_is_one_call(key):
    entry = {"codebooks": "gaussian", "estimator": ["ls", "mmse"], "gains": "known"}
    keys = KEYS | {"network": KEYS["network"] | {"pilot_energy_grows": False}}
    swept = pilotlab.compare(entry, users=1, metrics=ERRORS, sweep={key: [2, 20]}, **keys)
    assert "mean" not in swept
    for figure in (pilotlab.plot(swept), pilotlab.plot(swept, "NMSE")):
        assert figure.axes[0].get_ylabel() == "Mean NMSE\n(dB)"
        assert [line.get_ydata()[1] for line in figure.axes[0].lines] == [*swept.nmse_db[2:].values]
    assert (swept.nmse_db[:2].values > swept.nmse_db[2:].values).all()


def test_studies_of_other_metrics_can_be_joined(result):
    alone = pilotlab.compare({"codebooks": "gaussian"}, users=[1, 2], metrics="nmse", **KEYS)
    joined = xarray.concat([result, alone], "case", join="outer", data_vars="all")
    errors, rates = pilotlab.plot(joined, "nmse"), pilotlab.plot(joined, "rate", link="downlink")
    errors, rates = len(errors.names), len(rates.names)
    assert (errors, rates) == (7, 8)


@pytest.mark.parametrize(
    ("figure", "metric", "words"),
    [
        ("power", "nmse", "does not apply to the NMSE"),
        ("mean", "nmes", "metric = nmes is not known"),
        ("gain_error", None, "has no gain_error. Add it to the study's `metrics`"),
    ],
)
def test_a_figure_that_cannot_be_drawn_says_why(result, figure, metric, words):
    with pytest.raises(pilotlab.PilotlabError, match=words):
        pilotlab.plot(result.drop_vars("gain_error_rms_db"), figure, metric=metric)
