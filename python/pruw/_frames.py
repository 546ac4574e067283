"""From a data frame to a table that the emulator reads.

It goes by a frame's methods, so that no library has to be imported that the caller has not.
"""

import importlib
import io
from collections.abc import Mapping
from numbers import Integral
from typing import Any

import numpy as np

from ._native import InputError
from ._request import as_toml
from ._warnings import LOGGER

COLUMN_KEYS = {"label", "submodel", "user", "item", "ignore", "categorical", "keep"}


def as_table(frame: Any) -> bytes:
    """The frame's own Parquet file, which keeps its types."""
    if hasattr(frame, "collect") and hasattr(frame, "sink_csv"):
        frame = frame.collect()
    file = io.BytesIO()
    if hasattr(frame, "write_parquet") and hasattr(frame, "write_csv"):
        frame.write_parquet(file)
    elif hasattr(frame, "to_csv") and hasattr(frame, "iloc") and hasattr(frame, "columns"):
        return _of_pandas(frame)
    elif hasattr(frame, "to_parquet") and hasattr(frame, "features"):
        frame.to_parquet(file)
    elif hasattr(frame, "__arrow_c_stream__") and hasattr(frame, "schema"):
        table = importlib.import_module("pyarrow").table(frame)
        importlib.import_module("pyarrow.parquet").write_table(table, file)
    else:
        raise InputError(
            "data: give a DataFrame of pandas or polars, an Arrow table or a Hugging Face Dataset, "
            f'and not a {type(frame).__name__}. For a file, set "data.path"'
        )
    return file.getvalue()


def with_headings(keys: Mapping[str, Any], frame: Any, table: str = "") -> dict[str, Any]:
    """`keys` in which a number that names a column of `frame` stands for that column, as in
    `frame[2]`. Any other number counts the columns from 1."""
    labels = frame.columns if hasattr(frame, "iloc") and hasattr(frame, "columns") else ()
    numbers = {label for label in labels if isinstance(label, Integral)}

    def heading(value: Any) -> Any:
        if isinstance(value, list | tuple | range | np.ndarray):
            return [heading(item) for item in value]
        return str(value) if isinstance(value, Integral) and value in numbers else value

    named = dict(keys)
    for key, value in keys.items():
        section, _, name = f"{table}{key}".partition(".")
        if section == "data" and name in COLUMN_KEYS:
            as_toml(key, value)  # It refuses what is too long or too deep to go through.
            named[key] = heading(value)
        elif key == "data" and isinstance(value, Mapping):
            named[key] = with_headings(value, frame, "data.")
    return named


def _of_pandas(frame: Any) -> bytes:
    headings = [".".join(map(str, n)) if isinstance(n, tuple) else str(n) for n in frame.columns]
    frame = frame.set_axis(headings, axis=1)
    # An index with a name is data, as after `set_index`, and so is one of dates. Any other only
    # numbers the rows.
    is_dated = frame.index.dtype.kind == "M"
    are_data = [is_dated if n is None else n not in headings for n in frame.index.names]
    for level, is_data in enumerate(are_data):
        is_unnamed = frame.index.names[level] is None
        if is_unnamed and not is_data and frame.index.get_level_values(level).dtype.kind == "O":
            LOGGER.warning(
                "data: level %d of the index has no name, and is not used. If it is data, name it",
                level,
            )
    types = importlib.import_module("pandas.api.types")
    for heading, column in frame.items():
        # Arrow has no type for words among numbers, as a spreadsheet's column may have.
        if types.infer_dtype(column) in ("mixed", "mixed-integer") and str in map(type, column):
            if any(map(types.is_list_like, column)):
                raise InputError(f"data: {heading!r} holds lists or records among its words")
            frame[heading] = column.map(str, na_action="ignore")
    try:
        return bytes(frame.to_parquet(engine="pyarrow", index=any(are_data)))
    except ImportError as error:
        raise InputError("data: a frame of pandas needs pyarrow. Install it") from error
    # Arrow's own errors derive from these.
    except (NotImplementedError, OverflowError, TypeError, ValueError) as error:
        raise InputError(f"data: Arrow cannot hold this frame: {error!s:.200}") from error
