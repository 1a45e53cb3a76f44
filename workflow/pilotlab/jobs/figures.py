"""Draw a study's figures, or the theory section's."""

from collections.abc import Iterable
from functools import partial
from pathlib import Path

from pilotlab import parallel
from pilotlab.analysis.summary import load
from pilotlab.figures import catalogue, style
from pilotlab.figures.sheet import COLUMNS, Sheet, ignoring_personal_style
from pilotlab.jobs import Order, located
from pilotlab.model.case import Curve
from pilotlab.storage import prepared_maps
from pilotlab.storage.atomic import replacing
from pilotlab.storage.netcdf import load_dataset
from pilotlab.storage.records import FIGURE_INDEX, write_record
from pilotlab.storage.tables import file_digest, write_table

_UNDATED = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}


def _save(folder: Path, drawings: Iterable[tuple[str, Sheet]]) -> list[str]:
    names = []
    for name, figure in drawings:
        names.append(name)
        figure.fix_layout()
        for kind, metadata in _UNDATED.items():
            with replacing(folder / f"{name}.{kind}") as unfinished:
                figure.savefig(unfinished, format=kind, metadata=metadata)
        rows = list(figure.rows())
        used = [column for column in COLUMNS if any(column in row for row in rows)]
        write_table(folder / f"{name}.csv", used, rows)
    return names


def run(order: Order) -> None:
    settings = order.settings
    if "theory" in settings:
        drawings = [catalogue.draw_theory(load_dataset(*located(settings["theory"])))]
    else:
        looks = style.looks([Curve.from_settings(curve) for curve in settings["curves"]])
        study = style.Study(
            load(*located(settings["summary"])), looks, prepared_maps.named_in(order.context)
        )
        wanted = catalogue.STUDY_FIGURES if settings["figures"] is None else settings["figures"]
        drawings = [catalogue.draw_study(study, n) for n in catalogue.STUDY_FIGURES if n in wanted]
    tasks = [partial(_save, order.output, lazy) for lazy in drawings]
    workers = order.threads if parallel.can_fork() else 1  # Matplotlib's settings are global
    with ignoring_personal_style():
        names = [name for saved in parallel.results_of(tasks, workers) for name in saved]
    files = [f"{name}.{kind}" for name in names for kind in (*_UNDATED, "csv")]
    digests = [file_digest(order.output / file) for file in files]
    index = {"figures": names, "files": files, "digests": digests}
    write_record(order.output / FIGURE_INDEX, settings, index)
