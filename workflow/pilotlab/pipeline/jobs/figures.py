"""Draw a study's figures, or the theory section's."""

import gc
import io
import json
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path

from pilotlab.analysis.summary import load
from pilotlab.config.curves import Curve
from pilotlab.numerics import parallel
from pilotlab.pipeline.job import Job
from pilotlab.pipeline.jobs.maps import map_of
from pilotlab.report.figures import catalogue, style
from pilotlab.report.figures.canvas import PHONE_INCHES, Canvas, drawing_on
from pilotlab.report.figures.themed_figure import COLUMNS, ThemedFigure, ignoring_personal_style
from pilotlab.results.atomic import replacing, write_text
from pilotlab.results.netcdf import load_dataset
from pilotlab.results.records import FIGURE_INDEX, NARROW_FIGURES, file_digest, write_record
from pilotlab.results.tables import write_table

_UNDATED = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}


Draw = Callable[[], Iterable[tuple[str, ThemedFigure]]]


def _drawn(canvas: Canvas, draw: Draw) -> dict[str, ThemedFigure]:
    with drawing_on(canvas):
        figures = dict(draw())
    for figure in figures.values():
        figure.fix_layout()
    return figures


def _as_svg(figure: ThemedFigure) -> str:
    figure.savefig(text := io.StringIO(), format="svg", metadata=_UNDATED["svg"])
    return text.getvalue()


def _write_files(folder: Path, figures: dict[str, ThemedFigure]) -> list[str]:
    for name, figure in figures.items():
        for kind, metadata in _UNDATED.items():
            with replacing(folder / f"{name}.{kind}") as unfinished:
                figure.savefig(unfinished, format=kind, metadata=metadata)
        rows = list(figure.rows())
        used = [column for column in COLUMNS if any(column in row for row in rows)]
        write_table(folder / f"{name}.csv", used, rows)
    return [*figures]


def _save(folder: Path, canvas: Canvas, draw: Draw) -> dict[str, str | None]:
    """Write the figures' files. Return each one's name, with its SVG for a phone."""
    names = _write_files(folder, _drawn(canvas, draw))
    gc.collect()  # a figure refers to itself, and that of a large map is large
    narrow = {} if canvas.is_narrow else _drawn(Canvas(PHONE_INCHES), draw)
    return {name: _as_svg(narrow[name]) if name in narrow else None for name in names}


def run(job: Job, output: Path) -> None:
    settings = job.settings
    if "theory" in settings:
        drawings: list[Draw] = [
            partial(catalogue.draw_theory, load_dataset(*job.locate(settings["theory"])))
        ]
    else:
        looks = style.looks([Curve.from_settings(curve) for curve in settings["curves"]])
        study = style.Study(
            load(*job.locate(settings["summary"]), job.root).in_unit(settings["rate_unit"]),
            looks,
            map_of(job),
        )
        wanted = catalogue.STUDY_FIGURES if settings["figures"] is None else settings["figures"]
        drawings = [
            partial(catalogue.draw_study, study, n) for n in catalogue.STUDY_FIGURES if n in wanted
        ]
    tasks = [partial(_save, output, Canvas(settings.get("width")), draw) for draw in drawings]
    workers = job.threads if parallel.can_fork() else 1  # Matplotlib's settings are global
    gc.freeze()  # so that each collection looks only at the figures
    with ignoring_personal_style():
        saved = {k: v for part in parallel.results_of(tasks, workers) for k, v in part.items()}
    names, narrow = [*saved], {name: svg for name, svg in saved.items() if svg}
    write_text(output / NARROW_FIGURES, json.dumps(narrow))
    files = [f"{name}.{kind}" for name in names for kind in (*_UNDATED, "csv")] + [NARROW_FIGURES]
    digests = [file_digest(output / file) for file in files]
    index = {"figures": names, "files": files, "digests": digests}
    write_record(output / FIGURE_INDEX, settings, job.inputs_digest, index)
