"""A notebook's arrays and tables, as if they had come from a file."""

import sys
from collections.abc import Mapping
from typing import Any

import numpy as np

from pilotlab.readers.formats import text_columns
from pilotlab.readers.formats.contents import Array, Contents, check_size, gathered, numbers


def _floats(values: Any) -> Any:
    """Of a pandas object, whose nullable types have a missing value of their own."""
    is_complex = values.dtype.kind == "c"
    return values.to_numpy(complex if is_complex else float, na_value=np.nan)


def _heading(label: Any) -> str:
    """The levels of a MultiIndex are joined, so that ("gain", "bs1") is gain_bs1."""
    parts = label if isinstance(label, tuple) else (label,)
    return "_".join(text for part in parts if (text := str(part)))


def _from_pandas(frame: Any) -> Array:
    """The levels of its index come first, as columns, unless it only numbers the rows."""
    import pandas

    check_size(frame.shape)
    index, columns = frame.index, []
    if index.nlevels > 1 or index.name is not None:
        for level, name in enumerate(index.names):
            label = f"level_{level}" if name is None else name
            columns.append((label, pandas.Series(index.get_level_values(level))))
    index_columns = len(columns)
    columns += frame.items()
    values, text = [], dict[int, Any]()
    for n, (_, column) in enumerate(columns):
        if column.dtype.kind in "biufc":
            values.append(_floats(column))
            continue
        cells = column.astype(object).where(column.notna(), "")
        found, words = text_columns.parse([str(cell).strip() for cell in cells])
        values.append(found)
        text |= {} if words is None else {n: words}
    header = tuple(_heading(label) for label, _ in columns)
    return Array(np.column_stack(values), header=header, text=text, index_columns=index_columns)


def _as_frame(source: Any) -> Any:
    """None for what is not a table."""
    pandas = sys.modules.get("pandas")
    if pandas and isinstance(source, pandas.DataFrame):
        return source
    if pandas and isinstance(source, pandas.Series):
        return source.to_frame("gain" if source.name is None else source.name)
    fields = getattr(getattr(source, "dtype", None), "names", None) or ()
    headings = fields if len(fields) > 2 else getattr(source, "columns", None)
    if headings is None or hasattr(source, "dims"):
        return None
    from pandas import DataFrame

    return DataFrame({heading: np.asarray(source[heading]) for heading in headings})


def _array(source: Any) -> Array | None:
    check_size(getattr(source, "shape", ()), getattr(source, "dtype", None))
    dims = tuple(map(str, getattr(source, "dims", ())))
    if np.ma.isMaskedArray(source):
        source = np.ma.filled(source * 1.0, np.nan)
    elif hasattr(source, "isna") and not hasattr(source, "columns"):
        source = _floats(source) if source.dtype.kind in "biufc" else source
    elif hasattr(source, "isna"):
        source = source.to_numpy(float, na_value=np.nan)
    return numbers(source, dims)


def contents_of(source: Any, variable: str | None) -> Contents:
    """Of an array, an xarray object, a table, or a mapping of names to arrays."""
    if (frame := _as_frame(source)) is not None:
        return Contents({"": _from_pandas(frame)}, is_table=True)
    if not isinstance(source, Mapping):
        source = {**getattr(source, "coords", {}), variable or "gain": source}
    named = getattr(source, "variables", source).items()
    return gathered({str(name): array for name, item in named if (array := _array(item))})
