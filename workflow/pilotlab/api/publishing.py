"""A result for a paper, or for MATLAB."""

import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from pilotlab.api.attachments import Finder
from pilotlab.api.datasets import cases_to_draw, one_measure, quantity_to_draw, summary_of
from pilotlab.model.errors import PilotlabError
from pilotlab.model.values import as_list, find_name
from pilotlab.report.tables import FORMATS, table_of
from pilotlab.results.atomic import replacing

if TYPE_CHECKING:
    import xarray


def table(
    result: "xarray.Dataset",
    format: str = "markdown",
    *,
    statistics: str | Sequence[str] | None = None,
    metric: str | None = None,
    link: str | None = None,
    bound: str | None = None,
) -> str:
    """Return a table with a row for each case, 95% intervals, and each setting's best in bold.

    Parameters
    ----------
    result
        A summary from `compare` or `load`, whole, cut or joined.
    format
        "markdown", or "latex" for a `tabular` that needs no package.
    statistics
        The columns, such as "mean", "p05" and "sum_rate". The default is the two that figures show.
    metric
        "rate", "nmse", "gain_error" or "detection". The default is the first that the result has.
    link
        "downlink" or "uplink", if the result has both.
    bound
        Which capacity bound to list, if the result has several.

    Returns
    -------
    str
        A dagger marks a best value whose lead is not sure.

    Examples
    --------
    >>> import pilotlab
    >>> result = pilotlab.compare({"scheme": "mr", "codebooks": "mub"}, users=[3], drops=50)
    >>> pilotlab.table(result).splitlines()[0]
    '| K | Design | Mean rate (bit/s/Hz) | 5% outage rate (bit/s/Hz) |'
    """
    form, quantity = FORMATS[find_name("format", format, FORMATS)], quantity_to_draw(result, metric)
    cases = cases_to_draw(result, quantity, link=link, bound=bound)
    if not (summary := one_measure(summary_of(cases, quantity, Finder(result).fetch))):
        raise PilotlabError("Every curve is told the truth, so there is no error to list.")
    wanted = as_list([*quantity.drawn] if statistics is None else statistics)
    return table_of(summary, [find_name("statistic", s, quantity.explored) for s in wanted], form)


def _for_matlab(values: Any) -> Any:
    """Text becomes a cell array, so nothing is padded. Integers become doubles, as MATLAB likes."""
    values = np.asarray(values)
    if values.dtype.kind in "OUS":
        return np.frompyfunc(lambda item: "" if item is None else item, 1, 1)(values.astype(object))
    return values.astype(float) if values.dtype.kind in "iu" else values


def to_matlab(result: "xarray.Dataset", path: str | os.PathLike[str]) -> None:
    """Save a summary or some drops as a .mat file, which holds one struct, `result`.

    Parameters
    ----------
    result
        A Dataset from `compare`, `load` or `simulate`. Each variable becomes a field with its axes
        in the same order, which the field `dims` names. Numbers of codes and drops count from 0.
    path
        The file to write.

    Examples
    --------
    >>> import pilotlab
    >>> pilotlab.to_matlab(pilotlab.simulate(drops=5), "drops.mat")
    """
    from scipy.io import savemat

    if not hasattr(result, "data_vars"):
        raise PilotlabError(
            "to_matlab takes a Dataset, as `compare`, `load` and `simulate` return."
        )
    named = {re.sub(r"\W|^(?=\d)", "_", str(key)): each for key, each in result.variables.items()}
    fields = {name: _for_matlab(each.values) for name, each in named.items()}
    fields["dims"] = {name: ", ".join(map(str, each.dims)) for name, each in named.items()}
    fields["attrs"] = {k: v for k, v in result.attrs.items() if isinstance(v, str | int | float)}
    with replacing(Path(path).expanduser()) as unfinished, unfinished.open("wb") as file:
        savemat(file, {"result": fields}, long_field_names=True, oned_as="column")
