"""A figure behaves as any Matplotlib figure does."""

import gc
import io
import pickle
import shutil
import weakref

import matplotlib
import nbformat
import numpy as np
import pytest
from matplotlib import image, pyplot
from matplotlib.backend_bases import FigureManagerBase
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.backends.backend_pdf import PdfPages
from nbclient import NotebookClient

import pilotlab
from harness import run

COMPARE = """pilotlab.compare(
    {"scheme": "mr", "codebooks": ["orthogonal", "mub"]}, users=[1, 2], drops=20, cores=1,
)"""


@pytest.fixture(scope="module")
def result():
    return eval(COMPARE)


def saved(figure, kind, **settings):
    with matplotlib.rc_context({key.replace("_", "."): v for key, v in settings.items()}):
        figure.savefig(file := io.BytesIO(), format=kind)
    return file.getvalue()


@pytest.mark.skipif(not shutil.which("pdftoppm"), reason="Poppler is not on the PATH")
@pytest.mark.parametrize("fonttype", [3, 42])
def test_pdf_pages_give_the_same_text_and_picture_as_savefig(result, fonttype, here):
    pilotlab.plot(result).savefig("alone.pdf")
    with matplotlib.rc_context({"pdf.fonttype": fonttype}), PdfPages("pages.pdf") as pages:
        pages.savefig(pilotlab.plot(result))
    assert "−" in run(["pdftotext", "pages.pdf", "-"], here)
    for name in ("alone", "pages"):
        run(["pdftoppm", "-png", "-singlefile", f"{name}.pdf", name], here)
    assert (np.abs(image.imread("alone.png") - image.imread("pages.png")) > 0.6).mean() < 2e-3


@pytest.mark.slow
def test_files_have_no_type_3_fonts_and_follow_the_users_settings(result):
    figure = pilotlab.plot(result)
    assert b"/Type3" not in saved(figure, "pdf")
    assert b"/FontType 42" in saved(figure, "eps")
    assert b"/FontType 3" not in saved(figure, "eps")
    assert b"<text" in saved(figure, "svg", svg_fonttype="none")
    assert b"<text" not in saved(figure, "svg")
    widths = [
        image.imread(io.BytesIO(saved(figure, "png", **settings))).shape[1]
        for settings in ({}, {"savefig_dpi": 50})
    ]
    assert widths == [1320, 330]


def test_a_personal_style_changes_no_pixel_and_a_figure_can_be_pickled(result):
    plain = saved(pilotlab.plot(result), "png")
    with matplotlib.rc_context({"font.size": 30, "lines.linewidth": 9, "xtick.color": "red"}):
        styled = saved(pickle.loads(pickle.dumps(pilotlab.plot(result))), "png")
    np.testing.assert_array_equal(*(image.imread(io.BytesIO(png)) for png in (plain, styled)))


def test_show_opens_a_window(result, monkeypatch):
    shown = []

    class Window(FigureManagerBase):
        def show(self):
            shown.append(self.canvas.figure)

    pyplot.switch_backend("agg")
    monkeypatch.setattr(FigureCanvasAgg, "manager_class", Window)
    (figure := pilotlab.plot(result)).show()
    assert shown == [figure] == [pyplot.gcf()]
    pyplot.close(figure)
    figure.show()
    assert (len(shown), len(pyplot.get_fignums())) == (2, 1)
    pyplot.close(figure)


def test_a_loop_leaks_no_figure(result):
    pyplot.switch_backend("agg")
    references = [weakref.ref(pilotlab.plot(result))]
    (figure := pilotlab.plot(result)).show(warn=False)
    references.append(weakref.ref(figure))
    del figure
    gc.collect()
    assert not pyplot.get_fignums()
    assert not any(reference() for reference in references)


@pytest.mark.slow
def test_jupyter_shows_a_figure_once_and_only_when_asked(here):
    sources = [
        f"import pilotlab; result = {COMPARE}",
        "pilotlab.plot(result)",
        "for _ in range(2): pilotlab.plot(result).show()",
        "figure = pilotlab.plot(result)",
        "import matplotlib.pyplot as plt; assert not plt.get_fignums(); figure",
    ]
    notebook = nbformat.v4.new_notebook(cells=[*map(nbformat.v4.new_code_cell, sources)])
    NotebookClient(notebook, timeout=300).execute(cwd=here)
    images = [
        sum("image/png" in o.get("data", ()) for o in cell.outputs) for cell in notebook.cells
    ]
    assert images == [0, 1, 2, 0, 1]
