import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import pilotlab
from pilotlab.config import loading
from pilotlab.config.curves import curve_of
from pilotlab.report.figures import finishing, style


def test_the_curves_of_a_shipped_study_differ_without_colour(here):
    shipped = [[curve_of(row.case) for row in study.rows] for study in loading.load().studies]
    looks = style.looks(list(dict.fromkeys(curve for curves in shipped for curve in curves)))
    for curves in shipped:
        assert len({(looks[c].marker, looks[c].hollow) for c in curves}) == len(set(curves))


def plotted(result, name):
    return pd.DataFrame(pilotlab.plot(result, name).rows())


def test_the_league_shows_every_design_and_numbers_the_winners():
    both = {"codebooks": "orthogonal", "assignment": ["random", "coordinated"]}
    entries = [both | {"scheme": scheme} for scheme in ("local_zf", "mr")]
    result = pilotlab.compare(entries, users=[2, 3, 4], drops=60, cores=1)
    for (users, shown), axes in zip(
        plotted(result, "league").groupby("panel"),
        pilotlab.plot(result, "league").axes,
        strict=True,
    ):
        rows = result.isel(case=int(users[4]) == result.K)
        shown = shown.set_index("series").loc[rows.label.values]
        expected = rows[["mean", "mean_low", "p05"]].to_array().T
        np.testing.assert_allclose(shown[["x", "x_low", "y"]], expected, rtol=1e-5)
        numbered = sorted(text.xy[0] for text in axes.texts)
        np.testing.assert_allclose(numbered, rows["mean"][:2])  # the two with local_zf
    with pytest.raises(pilotlab.PilotlabError, match="does not apply"):
        pilotlab.plot(result.isel(case=result.assignment == "random"), "league")


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("rows", [1, 2])
def test_the_figure_of_angles_has_each_user_at_its_own(rows):
    sines = np.array([[-0.5, 0.25], [0, -0.75], [0.75, 0.5], [-0.25, 0]])  # (point, station)
    a = np.array([[1, 0.5], [1, 0.4], [0.3, 1], [0.5, 1]])[..., None] + 0j
    trace = {"a": a, "theta_t": np.full(a.shape, np.pi / 2), "phi_t": np.arcsin(sines)[..., None]}
    network = {"gain_map": trace, "pilot_length": 2, "antennas": 32, "antenna_rows": rows}
    entry = {"scheme": "rzf", "codebooks": "mub", "correlation": "learned"}
    result = pilotlab.compare(entry, users=2, drops=2, network=network, cores=1)
    table = plotted(result, "angles")
    for name in ("True", "Learned"):
        panel = table[table.panel.str.startswith(name)]
        peaks = panel.loc[panel.groupby("y").value.idxmax()]
        np.testing.assert_allclose(peaks.x, sines[:, 0])
        np.testing.assert_allclose(
            peaks.value, 10 * np.log10(32e3 * a[:, 0, 0].real ** 2), atol=0.3
        )


def test_a_figure_never_leaves_out_a_second_measure():
    entry = {"scheme": "mr", "codebooks": "dft", "link": ["uplink", "downlink"]}
    result = pilotlab.compare(entry, users=2, drops=3, realisations=20, cores=1)
    with pytest.raises(pilotlab.PilotlabError, match=r"several measures.*Give link= and bound="):
        pilotlab.plot(result, "cdf")
    assert pilotlab.plot(result, "cdf", link="uplink").axes


@pytest.mark.parametrize(
    ("varied", "names"),
    [
        ({"sweep": {"fading": ["rayleigh", "exponential"]}}, {"rayleigh", "exponential"}),
        ({"networks": {"Few": {"antennas": 8}, "Many": {}}}, {"Few", "Many"}),
    ],
)
@pytest.mark.parametrize("name", ["sweep", "leads", "sweep_map"])
def test_a_figures_data_has_the_swept_words(varied, names, name):
    entries = [{"scheme": scheme, "codebooks": "orthogonal"} for scheme in ("local_zf", "mr")]
    entries.append({"scheme": "nulling_zf", "codebooks": "mub"})
    result = pilotlab.compare(entries, users=[1, 2], drops=3, cores=1, **varied)
    assert set(plotted(result, name).x) == names


@pytest.mark.parametrize(("blocks", "words"), [(1, "5% outage rate"), (2, "5th percentile")])
def test_the_5th_percentile_of_single_blocks_is_an_outage_rate(blocks, words):
    entry = {"scheme": "mr", "codebooks": ["dft", "mub"]}
    result = pilotlab.compare(entry, users=[1, 2], drops=3, realisations=blocks, cores=1)
    assert words in pilotlab.table(result)
    assert words in " ".join(plotted(result, "tradeoff").panel)


def test_a_logarithmic_axis_ends_near_its_least_point():
    axes = Figure().subplots(subplot_kw={"yscale": "log"})
    axes.plot([1, 2], [1e-4, 0.1])
    axes.vlines(1, 1e-29, 1e-3)
    finishing.cut_long_intervals(axes)
    assert axes.get_ylim()[0] == pytest.approx(1e-5)
