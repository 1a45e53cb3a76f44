"""A result for a paper, or for MATLAB."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pilotlab.api.attachments import Finder
from pilotlab.api.datasets import cases_to_draw, one_measure, quantity_to_draw, summary_of
from pilotlab.model.errors import PilotlabError
from pilotlab.model.values import as_list, find_name
from pilotlab.report.table_formats import FORMATS
from pilotlab.report.tables import table_of
from pilotlab.results.mat_files import MOST_BYTES, field_names, write_variable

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
        "markdown", or "latex" for a `tabular` that fits a column and needs no package.
    statistics
        The columns, such as "mean", "p05" and "sum_rate". The default is the two that figures show.
    metric
        "rate", "nmse", "gain_error", "detection" or your own. The default is the result's first.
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
    return form(table_of(summary, [find_name("statistic", s, quantity.explored) for s in wanted]))


def to_matlab(result: "xarray.Dataset", path: str | os.PathLike[str]) -> None:
    """Save a summary or some drops as a .mat file, which holds one struct, `result`.

    Parameters
    ----------
    result
        A Dataset from `compare`, `load` or `simulate`. Each variable becomes a field with its axes
        in the same order, which the field `dims` names. Numbers of codes and drops count from 0.
        A name that MATLAB does not allow is changed, and the field `renamed` has the original.
    path
        The file to write.

    Examples
    --------
    >>> import pilotlab
    >>> pilotlab.to_matlab(pilotlab.simulate(drops=5), "drops.mat")
    """
    if not hasattr(result, "data_vars"):
        raise PilotlabError(
            "to_matlab takes a Dataset, as `compare`, `load` and `simulate` return."
        )
    variables = {str(key): each for key, each in result.variables.items()}
    size = sum(each.size * (16 if each.dtype.kind == "c" else 8) for each in variables.values())
    if size > MOST_BYTES:
        raise PilotlabError(
            f"This result takes {size / 1e9:.1f} GB in MATLAB, where a variable may have 2 GB. "
            'Save a part, as in result[["rate"]], or use result.to_netcdf, which ncread opens.'
        )
    names = field_names(variables, reserved=("dims", "attrs", "renamed"))
    fields: dict[str, Any] = {names[key]: each.values for key, each in variables.items()}
    fields["dims"] = {names[key]: ", ".join(map(str, each.dims)) for key, each in variables.items()}
    attrs = {str(key): value for key, value in result.attrs.items()}
    fields["attrs"] = {
        name: str(attrs[key]) if isinstance(attrs[key], Mapping) else attrs[key]
        for key, name in field_names(attrs).items()
    }
    fields["renamed"] = {name: key for key, name in names.items() if name != key}
    write_variable(Path(path).expanduser(), "result", fields)
