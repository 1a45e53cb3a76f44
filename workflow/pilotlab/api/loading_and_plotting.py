"""A finished study, in a notebook."""

import json
import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from pilotlab.analysis.migrations import case_of, migrated
from pilotlab.analysis.quantities import QUANTITIES, RATE, metrics_among
from pilotlab.analysis.summary import Summary
from pilotlab.analysis.tabulation import identity, in_study
from pilotlab.api.attachments import Finder, Sources, attach
from pilotlab.api.datasets import cases_to_draw, one_measure, quantity_to_draw, summary_of
from pilotlab.config.curve_names import variations
from pilotlab.config.curves import curve_of
from pilotlab.model.errors import PilotlabError, suggest
from pilotlab.model.options import spelled
from pilotlab.model.values import find_name, plain_name, to_inches, to_number, to_rate_unit
from pilotlab.report.figures import style
from pilotlab.report.figures.canvas import Canvas, drawing_on
from pilotlab.report.figures.catalogue import STUDY_FIGURES, draw_study
from pilotlab.results import netcdf
from pilotlab.results.shards import load_drops
from pilotlab.simulation.catalogue import CURVE_OPTIONS
from pilotlab.simulation.deployment.layouts import placement_settings
from pilotlab.simulation.deployment.mapped import GAIN_MAP

if TYPE_CHECKING:
    import xarray
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def _is_same(stored: Any, wanted: Any) -> bool:
    with suppress(ValueError):
        return to_number(stored) == to_number(wanted)
    return plain_name(stored) == plain_name(wanted)


def _select(records: list[dict[str, Any]], selection: Mapping[str, Any]) -> dict[str, Any]:
    """The one case that the selection names. An option that a scheme does not read fits any."""
    rows = [(identity(case_of(record["simulation"]), record), record) for record in records]
    for given, wanted in selection.items():
        key = "K" if given == "users" else given
        if key not in rows[0][0]:
            raise PilotlabError(f"{given} is not a key. {suggest(given, ['users', *rows[0][0]])}")
        choices = ", ".join(dict.fromkeys(spelled(row[key]) for row, _ in rows))
        exact = [(row, record) for row, record in rows if _is_same(row[key], wanted)]
        unread = [
            (row, record) for row, record in rows if key in CURVE_OPTIONS and row[key] is None
        ]
        if not (rows := exact + [pair for pair in unread if pair not in exact]):
            raise PilotlabError(f"No such case has {given} = {wanted}. There are: {choices}.")
    open_keys = [k for k in rows[0][0] if k != "label" and len({row[k] for row, _ in rows}) > 1]
    read = (key for key in open_keys if len({row[key] for row, _ in rows} - {None}) > 1)
    later = {key for key in read if key in CURVE_OPTIONS and key != "beta"}
    varied = (variations(curve_of(case_of(record["simulation"]))) for _, record in rows)
    plain = [record for (_, record), keys in zip(rows, varied, strict=True) if not later & {*keys}]
    if len(rows) > 1 and len(plain) != 1:
        names = ", ".join("users" if key == "K" else key for key in open_keys)
        raise PilotlabError(f"{len(rows)} cases fit. They differ in {names}: name which.")
    return rows[0][1] if len(rows) == 1 else plain[0]


def load(path: str | os.PathLike[str], /, **selection: Any) -> "xarray.Dataset":
    """Open the summary of a finished study, or the drops behind one of its rows.

    Parameters
    ----------
    path
        A study's folder, such as "results/paper", or a saved summary.
    **selection
        `scheme`, `codebook`, `users`, and any options or swept keys, until one case fits. If
        several would fit, an option that is left out has its default. `beta` never does.

    Returns
    -------
    xarray.Dataset
        The summary, as `compare` gives it. With a selection, the drops, as `simulate` gives them.

    Examples
    --------
    >>> import pilotlab
    >>> summary = pilotlab.load("results/paper")
    >>> drops = pilotlab.load("results/paper", scheme="local_zf", users=3)
    >>> drops.rate.dims
    ('drop', 'cell', 'user')
    """
    given = Path(path).expanduser().absolute()
    file = given if given.is_file() else given / "summary.nc"
    if not file.is_file():
        inside = sorted(found.parent.name for found in given.glob("*/summary.nc"))
        hint = f" Name one of its studies: {', '.join(inside)}." * bool(inside)
        raise PilotlabError(f"{path} holds no summary.nc of a finished study.{hint}")
    summary = netcdf.load_dataset(file)
    if "cases" not in (settings := json.loads(summary.attrs.get("settings", "{}"))):
        if selection:
            raise PilotlabError(f"{file} is not the summary of a study of drops.")
        return summary
    if not selection:
        return attach(migrated(summary), Sources(file.parent))
    if file.name != "summary.nc" and not (file.parent / "drops").is_dir():
        raise PilotlabError(
            f"{file} is a saved summary, and holds no drops. Give the folder of a study that the "
            "workflow has run, or get the drops from `simulate`."
        )
    record = _select(settings["cases"], selection)
    shards = {file.parent / in_study(shard["path"]): shard for shard in record["shards"]}
    return load_drops(shards, record["simulation"])


def _canvas(width: object, ax: Any) -> Canvas:
    from matplotlib.axes import Axes

    axes = () if ax is None else tuple(np.ravel(ax))
    if not all(isinstance(each, Axes) for each in axes):
        raise PilotlabError("ax must be a Matplotlib Axes, or several.")
    if axes and width is not None:
        raise PilotlabError("Your axes have a size of their own, so give either ax or width.")
    try:
        return Canvas(None if width is None else to_inches(width), axes)
    except ValueError as error:
        raise PilotlabError(f"width = {width} {error}") from None


def _why_not(name: str, summary: Summary) -> str:
    drawing, quantity = STUDY_FIGURES[name], summary.quantity
    if drawing.metrics and not drawing.suits(quantity):
        return f"does not apply to the {quantity.noun}. It is for {', '.join(drawing.metrics)}."
    if summary.sweep and not drawing.for_sweeps:
        return "does not apply to a sweep. Select one point of it, or draw the figure sweep."
    return (
        f"does not apply to these curves. It needs {drawing.needs or 'an estimate with an error'}."
    )


def plot(
    result: "xarray.Dataset",
    figure: str | None = None,
    *,
    metric: str | None = None,
    link: str | None = None,
    bound: str | None = None,
    rate_unit: str = RATE.unit,
    width: str | float | None = None,
    ax: "Axes | Sequence[Axes] | None" = None,
) -> "Figure":
    """Draw one of the report's figures.

    Parameters
    ----------
    result
        A summary from `compare` or `load`. It may be cut, reordered or joined with others along
        `case`. Figures that show one K take the nearest to 3.
    figure
        Its name in the config's `figures`, such as "cdf" or "tradeoff". The default is "mean", or
        "sweep" for a sweep. A metric's name stands for that figure of the metric.
    metric
        "rate", "nmse", "gain_error", "detection" or your own. The default is the result's first.
    link
        "downlink" or "uplink", if the result has both.
    bound
        Which capacity bound to draw, if the result has several. Figures without leads can show all.
    rate_unit
        Or "Mbit/s", if the network has a `bandwidth_hz`.
    width
        For a paper: "column" (3.5 inches), "page" (7.16), or inches. All text then has 8 points.
    ax
        Your own Matplotlib axes to draw into, in your own style. They take the figure's first
        panels, one each.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import pilotlab
    >>> result = pilotlab.compare({"scheme": "mr", "codebooks": "mub"}, users=[3], drops=50)
    >>> pilotlab.plot(result, "cdf").savefig("cdf.pdf")
    """
    canvas = _canvas(width, ax)
    metrics = [*QUANTITIES, *metrics_among(getattr(result, "variables", {}))]
    name = figure and find_name("figure", figure, [*metrics, *STUDY_FIGURES])
    if name in STUDY_FIGURES and STUDY_FIGURES[name].metrics == ("detection",):
        metric = metric or "detection"
    quantity = quantity_to_draw(result, metric if name in STUDY_FIGURES else name or metric)
    finder, cases = Finder(result), cases_to_draw(result, quantity, link=link, bound=bound)
    wants_sweep = name in ("sweep", "curves", "leads", "sweep_map", "capacity")
    summary, gain_map = summary_of(cases, quantity, finder.fetch, wants_sweep), None
    if not name or name not in STUDY_FIGURES:
        name = "sweep" if summary.sweep else "errors" if quantity.is_share else "mean"
    if name in ("layout", "plan", "angles"):
        first = summary.results[0].point
        if (
            len({placement_settings(r.case.network) for r in summary.results if r.point == first})
            > 1
        ):
            raise PilotlabError(f"The figure {name} shows one network, and these cases have more.")
        if digest := summary.network[GAIN_MAP]:
            gain_map = finder.gain_map(digest)
    try:
        summary = summary.in_unit(to_rate_unit(rate_unit))
    except ValueError as error:
        raise PilotlabError(f"rate_unit = {rate_unit}: {error}") from None
    links = {part.measure[0] for part in summary.by_measure}
    joins_bounds = STUDY_FIGURES[name].joins_bounds and len(links) == 1 and bool(summary.by_link)
    if STUDY_FIGURES[name].metrics and not joins_bounds:
        one_measure(summary)
    study = style.Study(summary, style.looks([*summary.labels]), gain_map)
    with drawing_on(canvas):
        for _, drawn in draw_study(study, name, only_joined=joins_bounds):
            return cast("Figure", canvas.axes[0].get_figure(root=True)) if canvas.axes else drawn
    raise PilotlabError(f"The figure {name} {_why_not(name, summary)}")
