"""Draw a study's figures, or the theory section's."""

from pilotlab.analysis.summary import load
from pilotlab.figures import catalogue, style
from pilotlab.figures.sheet import COLUMNS
from pilotlab.jobs import Order, located
from pilotlab.model.case import Curve
from pilotlab.storage import prepared_maps
from pilotlab.storage.atomic import replacing
from pilotlab.storage.netcdf import load_dataset
from pilotlab.storage.records import FIGURE_INDEX, write_record
from pilotlab.storage.tables import file_digest, write_table


def run(order: Order) -> None:
    settings = order.settings
    if "theory" in settings:
        drawings = catalogue.draw_theory(load_dataset(*located(settings["theory"])))
    else:
        looks = style.looks([Curve.from_settings(curve) for curve in settings["curves"]])
        study = style.Study(
            load(*located(settings["summary"])), looks, prepared_maps.named_in(order.context)
        )
        drawings = catalogue.draw_study(study, settings["figures"])
    names, files = [], []
    for name, figure in drawings:
        names.append(name)
        for kind, undated in (("svg", {"Date": None}), ("pdf", {"CreationDate": None})):
            files.append(f"{name}.{kind}")
            with replacing(order.output / files[-1]) as partial:
                figure.savefig(partial, format=kind, metadata=undated)
            figure.set_layout_engine("none")  # laid out once is enough
        files.append(f"{name}.csv")
        rows = list(figure.rows())
        used = [column for column in COLUMNS if any(column in row for row in rows)]
        write_table(order.output / files[-1], used, rows)
    digests = [file_digest(order.output / file) for file in files]
    index = {"figures": names, "files": files, "digests": digests}
    write_record(order.output / FIGURE_INDEX, settings, index)
