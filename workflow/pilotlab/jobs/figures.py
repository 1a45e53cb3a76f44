"""Draw a study's figures, or the theory section's."""

import json

from pilotlab.analysis.summary import load, open_checked
from pilotlab.config.curves import Curve
from pilotlab.figures import catalogue, style
from pilotlab.jobs import Order, located
from pilotlab.plan.job import FIGURE_INDEX
from pilotlab.storage.atomic import replacing, write_text
from pilotlab.storage.netcdf import fingerprint


def run(order: Order) -> None:
    settings = order.settings
    style.apply()
    if "theory" in settings:
        drawings = catalogue.draw_theory(open_checked(*located(settings["theory"])))
    else:
        looks = style.looks([Curve(**curve) for curve in settings["curves"]])
        drawings = catalogue.draw_study(
            load(*located(settings["summary"])), looks, settings["figures"]
        )
    names, files = [], []
    for name, figure in drawings:
        names.append(name)
        for kind, undated in (("svg", {"Date": None}), ("pdf", {"CreationDate": None})):
            files.append(f"{name}.{kind}")
            with replacing(order.output / files[-1]) as partial:
                figure.savefig(partial, format=kind, metadata=undated)
            figure.set_layout_engine("none")  # laid out once is enough
    index = {"fingerprint": fingerprint(settings), "figures": names, "files": files}
    write_text(order.output / FIGURE_INDEX, json.dumps(index, indent=1) + "\n")
