"""Draw a study's figures, or the theory section's."""

from collections.abc import Iterable
from functools import partial
from pathlib import Path

from pilotlab.analysis.summary import load
from pilotlab.model.case import Curve
from pilotlab.numerics import parallel
from pilotlab.pipeline.job import Job
from pilotlab.pipeline.jobs.maps import map_of
from pilotlab.report.figures import catalogue, style
from pilotlab.report.figures.canvas import Canvas, drawing_on
from pilotlab.report.figures.themed_figure import COLUMNS, ThemedFigure, ignoring_personal_style
from pilotlab.results.atomic import replacing
from pilotlab.results.netcdf import load_dataset
from pilotlab.results.records import FIGURE_INDEX, file_digest, write_record
from pilotlab.results.tables import write_table

_UNDATED = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}


def _save(folder: Path, canvas: Canvas, drawings: Iterable[tuple[str, ThemedFigure]]) -> list[str]:
    names = []
    with drawing_on(canvas):
        drawn = [*drawings]
    for name, figure in drawn:
        names.append(name)
        figure.fix_layout()
        for kind, metadata in _UNDATED.items():
            with replacing(folder / f"{name}.{kind}") as unfinished:
                figure.savefig(unfinished, format=kind, metadata=metadata)
        rows = list(figure.rows())
        used = [column for column in COLUMNS if any(column in row for row in rows)]
        write_table(folder / f"{name}.csv", used, rows)
    return names


def run(job: Job, output: Path) -> None:
    settings = job.settings
    if "theory" in settings:
        drawings = [catalogue.draw_theory(load_dataset(*job.locate(settings["theory"])))]
    else:
        looks = style.looks([Curve.from_settings(curve) for curve in settings["curves"]])
        study = style.Study(
            load(*job.locate(settings["summary"]), job.root),
            looks,
            map_of(job),
        )
        wanted = catalogue.STUDY_FIGURES if settings["figures"] is None else settings["figures"]
        drawings = [catalogue.draw_study(study, n) for n in catalogue.STUDY_FIGURES if n in wanted]
    tasks = [partial(_save, output, Canvas(settings.get("width")), lazy) for lazy in drawings]
    workers = job.threads if parallel.can_fork() else 1  # Matplotlib's settings are global
    with ignoring_personal_style():
        names = [name for saved in parallel.results_of(tasks, workers) for name in saved]
    files = [f"{name}.{kind}" for name in names for kind in (*_UNDATED, "csv")]
    digests = [file_digest(output / file) for file in files]
    index = {"figures": names, "files": files, "digests": digests}
    write_record(output / FIGURE_INDEX, settings, job.inputs_digest, index)
