"""Figures at a paper's widths, figures in the user's own axes, tables, and files for MATLAB."""

import re
import shutil
import subprocess

import numpy as np
import pytest
import scipy.io
import xarray
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.text import Text

import pilotlab
from pilotlab.report.latex_text import as_latex

pytestmark = pytest.mark.filterwarnings("ignore:.*not identifiable")

AWKWARD = r"[a_b] *50% & $x^2$ \cite{me} <i>|#~ β = 1, −3 dB"
KEYS = {"drops": 40, "network": {"cells": 3, "antennas": 16, "pilot_length": 3}, "cores": 1}
ENTRIES = [
    {"scheme": "local_zf", "codebooks": "orthogonal", "assignment": ["random", "smart"]},
    {"scheme": "nulling_zf", "codebooks": "mub", "beta": [0, 0.5, 1]},
    {"scheme": "mr", "codebooks": "dft", "label": AWKWARD},
    {"scheme": "multicell_mmse", "codebooks": "mub_phase", "gains": "map", "uplink_power": "gap"},
]


@pytest.fixture(scope="module")
def result():
    return pilotlab.compare(ENTRIES, users=[1, 2, 3], metrics=["rate", "nmse"], **KEYS)


@pytest.fixture(scope="module")
def swept():
    return pilotlab.compare(ENTRIES[2:], users=[2, 3], sweep={"antennas": [8, 16, 32]}, **KEYS)


def visible_texts(figure):
    FigureCanvasAgg(figure).draw()
    ticks = {t for axes in figure.axes for t in (*axes.get_xticklabels(), *axes.get_yticklabels())}
    texts = (text for text in figure.findobj(Text) if text.get_visible() and text.get_text())
    return [text for text in texts if text not in ticks], ticks


FIGURES = ["mean", "cdf", "cdf_by_users", "tradeoff", "beta", "league", "power", "gram", "layout"]
FIGURES += ["sweep", "leads", "sweep_map"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "width", "inches"),
    [*((name, "column", 3.5) for name in FIGURES), ("mean", "page", 7.16), ("cdf", 5, 5)],
)
def test_a_figure_has_its_width_and_8_points_and_nothing_cut_off(
    result, swept, name, width, inches
):
    is_swept = name in ("sweep", "leads", "sweep_map")
    figure = pilotlab.plot(swept if is_swept else result, name, width=width)
    texts, ticks = visible_texts(figure)
    assert figure.get_figwidth() == inches and figure.get_figheight() < 9.5
    assert {text.get_fontsize() for text in ticks} == {8} == {max(t.get_fontsize() for t in texts)}
    drawn = figure.get_tightbbox()
    assert drawn.x0 > -0.01 < drawn.y0 and drawn.x1 < inches + 0.01
    for text in texts:
        box = text.get_window_extent()
        assert box.x0 > -1 and box.x1 < figure.bbox.x1 + 1 and box.y1 < figure.bbox.y1 + 1, text
    assert min(axes.bbox.width for axes in figure.panels) > 0.7 * figure.dpi


def test_curves_differ_without_their_colours_and_equal_ones_stay_thin(result):
    entry = {"scheme": "full_pilot_zf", "codebooks": "dft", "power_exponent": [0, 0.001]}
    twins = pilotlab.compare(entry, users=[1, 2], **KEYS | {"drops": 600})
    first, second = pilotlab.plot(twins, "cdf", width="column").axes[0].lines
    assert first.get_markevery() != second.get_markevery()
    first, second = pilotlab.plot(twins, width="column").axes[0].lines
    assert (first.get_markevery(), second.get_markevery()) == ((0, 2), (1, 2))
    assert first.get_linewidth() == second.get_linewidth() < 1.5
    handles = pilotlab.plot(result, width="column").legends[0].legend_handles
    shapes = {
        (h.get_marker(), h.get_linestyle(), h.get_markerfacecolor() == "white") for h in handles
    }
    assert len(shapes) == len(handles) == 7


@pytest.mark.parametrize("name", ["cdf", "mean", "gram", "league"])
def test_own_axes_get_the_first_panel_and_nothing_else_changes(result, name):
    figure = Figure(figsize=(9, 3))
    ours, theirs = figure.subplots(1, 2)
    assert pilotlab.plot(result, name, ax=ours) is figure
    alone = pilotlab.plot(result, name).axes[0]
    for drawn, expected in zip(ours.lines, alone.lines, strict=True):
        np.testing.assert_array_equal(drawn.get_xydata(), expected.get_xydata())
    assert ours.has_data() and not theirs.has_data() and ours.get_xlabel() == alone.get_xlabel()
    assert (ours.get_legend() is None) == (name == "gram")
    assert list(figure.get_size_inches()) == [9, 3]


def test_a_crowded_figure_names_the_most_telling_curves_and_keeps_the_data_of_all():
    entries = [{"scheme": "nulling_zf", "codebooks": "mub", "beta": np.linspace(0, 1, 19)}]
    many = pilotlab.compare([*entries, ENTRIES[0]], users=2, **KEYS)
    figure = pilotlab.plot(many, "cdf")
    named = [text.get_text() for text in figure.legends[0].get_texts()]
    assert len(named) == 9 and named[-1] == "13 other curves"
    assert {"orthogonal, local ZF", many.label[many["mean"].argmax("case")].item()} < {*named}
    assert {row["series"] for row in figure.rows()} == {*many.label.values}


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"figure": "league"}, "needs the baseline, which is orthogonal with local_zf"),
        ({"figure": "sweep"}, "needs a sweep, or joined studies"),
        ({"width": "wide"}, "Give column, page, or inches"),
        ({"ax": 3}, "must be a Matplotlib Axes"),
        ({"ax": Figure().subplots(), "width": "page"}, "either ax or width"),
        ({"figure": "cdf", "ax": Figure().subplots(2)}, "this figure only 1"),
    ],
)
def test_a_refusal_says_why(result, keys, words):
    with pytest.raises(pilotlab.PilotlabError, match=words):
        pilotlab.plot(result.isel(case=result.scheme == "mr"), **keys)


@pytest.mark.parametrize(
    ("metric", "name", "best"), [("rate", "mean", max), ("nmse", "nmse_db", min)]
)
def test_a_table_has_the_summarys_intervals_and_the_best_in_bold(result, metric, name, best):
    lines = pilotlab.table(result, metric=metric).replace("−", "-").splitlines()
    rows = [re.split(r"(?<!\\)\|", line)[1:-1] for line in lines[2:] if line.startswith("| 2 ")]
    cases = result.isel(case=result.K == 2)
    stored = np.array([cases[name + end] for end in ("", "_low", "_high")]).T
    listed = [[*map(float, re.findall(r"-?[\d.]+", row[2]))] for row in rows]
    last_digit = 10.0 ** -len(re.search(r"\.(\d+)", rows[0][2])[1])
    assert all(abs(stored - numbers).max(axis=1).min() <= last_digit / 2 for numbers in listed)
    assert [n[0] for n, row in zip(listed, rows, strict=True) if "**" in row[2]] == [
        best(listed)[0]
    ]
    assert {len(row) for row in rows} == {4}


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_the_latex_compiles_and_a_label_stays_text(result, swept, tmp_path):
    tables = [pilotlab.table(each, "latex") for each in (result, swept)]
    (tmp_path / "paper.tex").write_text(
        r"\documentclass{article}\pdfpagewidth=20in\begin{document}"
        + "\n".join(tables)
        + r"\end{document}"
    )
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "paper.tex"]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    text = subprocess.check_output(
        ["pdftotext", "-layout", "paper.pdf", "-"], cwd=tmp_path, text=True
    )
    assert {"*50%", "&", r"\cite{me}", "<i>|#∼", "β", "−3"} <= {*text.split()}
    assert r"\textbf" in tables[0] and tables[0].isascii()


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_tables_fit_a_column_and_any_character_compiles(result, swept, tmp_path):
    readme = [
        {"scheme": "local_zf", "codebooks": "orthogonal", "label": "ℓ₁ for M → ∞, σ² at Zürich"},
        {"scheme": "multicell_mmse", "codebooks": ["mub", "designed"], "assignment": "smart"},
    ]
    tables = [
        pilotlab.table(pilotlab.compare(readme, users=[2], **KEYS), "latex"),
        pilotlab.table(result, "latex", metric="nmse"),
        pilotlab.table(result, "latex", statistics="mean"),
        pilotlab.table(swept, "latex"),
    ]
    signs = [*range(0x2C0), *range(0x300, 0x500), *range(0x2000, 0x2300), 0x4E2D, 0x1F600]
    (tmp_path / "paper.tex").write_text(
        r"\documentclass{article}\begin{document}"
        + "".join(rf"\sbox0{{{t}}}\typeout{{width \the\wd0}}\usebox0\par" + "\n" for t in tables)
        + "\\typeout{signs}"
        + "\n".join(as_latex(f"a{chr(sign)}b") for sign in signs)
        + r"\end{document}"
    )
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "paper.tex"]
    log = subprocess.check_output(command, cwd=tmp_path, text=True, errors="replace")
    widths = [*map(float, re.findall(r"^width ([\d.]+)pt", log, re.M))]
    assert len(widths) == len(tables) and max(widths) <= 252
    assert "Overfull \\hbox" not in log.partition("\nsigns")[0]
    text = subprocess.check_output(["pdftotext", "paper.pdf", "-"], cwd=tmp_path, text=True)
    assert all(sign in text for sign in ("→", "∞", "[U+4E2D]"))


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("octave"), reason="needs Octave")
def test_octave_reads_a_summary_and_drops(result, tmp_path):
    pilotlab.to_matlab(result, tmp_path / "summary.mat")
    pilotlab.to_matlab(drops := pilotlab.simulate(drops=4), tmp_path / "drops.mat")
    script = (
        "load summary.mat; printf('%s\\n%.12g\\n%s\\n', result.label{4}, result.mean(4), "
        "result.dims.cdf_rate); load drops.mat; printf('%.12g', result.rate(4, 2, 3))"
    )
    printed = subprocess.check_output(["octave", "--eval", script], cwd=tmp_path, text=True)
    label, mean, dims, rate = printed.splitlines()
    assert (label, dims) == (result.label[3].item(), "case, probability")
    np.testing.assert_allclose([float(mean), float(rate)], [result["mean"][3], drops.rate[3, 1, 2]])


NAMES = {
    "5th": "x5th", "a b": "a_b_1", "a_b": "a_b", "η": "eta", "dims": "dims_1", "_": "x_",
    "n" * 70: "n" * 63, "n" * 71: "n" * 56 + "_1",
}  # fmt: skip
LABELS = ["β = 0.5", "", "ℓ₁ → ∞"]


def awkward_dataset():
    variables = {name: ("case", np.arange(3) + n) for n, name in enumerate(NAMES)}
    variables |= {"z": (("case", "m"), np.arange(6).reshape(3, 2) * (1 + 2j)), "is_so": True}
    return xarray.Dataset(
        variables, {"label": ("case", LABELS)}, {"σ²": np.float32(2), "k": [1, 2]}
    )


def test_every_variable_gets_a_field_of_its_own(tmp_path):
    pilotlab.to_matlab(given := awkward_dataset(), tmp_path / "a.mat")
    found = scipy.io.loadmat(tmp_path / "a.mat", simplify_cells=True)["result"]
    for name, field in (NAMES | {"z": "z", "is_so": "is_so"}).items():
        np.testing.assert_array_equal(found[field], given[name])
        assert found["renamed"].get(field, field) == name
    assert (found["attrs"]["sigma2"], found["attrs"]["k"].tolist()) == (2, [1, 2])


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("octave"), reason="needs Octave")
def test_octave_reads_whole_labels_and_valid_names(tmp_path):
    pilotlab.to_matlab(awkward_dataset(), tmp_path / "a.mat")
    script = (
        "load a.mat; disp(strjoin(result.label', '|')); disp(result.renamed.eta); "
        "disp(all(cellfun(@isvarname, fieldnames(result))) && islogical(result.is_so)); "
        "disp(result.z(3, 1) == 4 + 8i)"
    )
    printed = subprocess.check_output(["octave", "--eval", script], cwd=tmp_path, text=True)
    assert printed.splitlines() == ["|".join(LABELS), "η", "1", "1"]


def test_a_result_too_large_for_matlab_is_refused_before_it_is_written(tmp_path):
    large = xarray.Dataset({"code": ("drop", np.broadcast_to(np.int16(0), 300_000_000))})
    with pytest.raises(pilotlab.PilotlabError, match=r"2\.4 GB in MATLAB"):
        pilotlab.to_matlab(large, tmp_path / "a.mat")
    assert not [*tmp_path.iterdir()]


@pytest.mark.parametrize(
    ("network", "words"),
    [
        ({}, "Users per cell, K"),
        ({"pool": 3}, "Active devices per cell, K"),
        ({"service": "cell_free"}, "Users, K"),
    ],
)
def test_an_axis_says_what_k_counts(network, words):
    keys = KEYS | {"drops": 2, "network": KEYS["network"] | network, "metrics": "nmse"}
    result = pilotlab.compare({"codebooks": "mub"}, users=[1, 2], **keys)
    assert pilotlab.plot(result).axes[0].get_xlabel() == words
