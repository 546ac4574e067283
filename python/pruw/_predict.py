"""A built-in model's predictions for new rows."""

import json
import os
import re
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._frames import as_table
from ._native import InputError
from ._request import request_for

Export = tuple[list[bytes], str]
"""The files of a run's model, and its scenario."""


def predict(
    export: Export, rows: Any, keys: Mapping[str, Any] | None
) -> tuple[NDArray[Any], list[str]]:
    """With any warnings."""
    request = request_for(None, keys)
    if isinstance(rows, np.ndarray | list | tuple):
        rows = {"x": rows}
    if isinstance(rows, Mapping):
        with tempfile.TemporaryDirectory() as folder:
            return predict(export, _saved(rows, Path(folder) / "rows.npz"), keys)
    if isinstance(rows, str | os.PathLike):
        request = request_for(None, {**(keys or {}), "data.path": rows})
    else:
        request = request._replace(table=as_table(rows))
    result = json.loads(_native.predict(request, export))
    if not any(isinstance(row, list) for row in result["rows"]):
        return np.array(result["rows"], dtype=float), result["warnings"]
    return np.array(_typed([row and row[0] for row in result["rows"]])), result["warnings"]


def _saved(arrays: Mapping[str, Any], path: Path) -> Path:
    if "x" not in arrays or arrays.keys() - {"x", "y", "submodel", "user"}:
        raise InputError(
            'rows: a dict has the array "x", and may have "submodel" and "user". '
            "For named columns, give a DataFrame"
        )
    plain: dict[str, Any] = {name: np.asarray(array) for name, array in arrays.items()}
    for name in plain.keys() & {"submodel", "user"}:
        plain[name] = plain[name].astype(str) if plain[name].dtype == object else plain[name]
    np.savez(path, **plain)
    return path


def _typed(classes: list[str | None]) -> list[Any]:
    """As flags or whole numbers if all are spelt so, which compare with a frame's own labels."""
    names = set(classes) - {None}
    if all(re.fullmatch("true|false", str(name), re.IGNORECASE) for name in names):
        return [name and name.lower() == "true" for name in classes]
    if all(re.fullmatch("0|-?[1-9][0-9]{0,17}", str(name)) for name in names):
        return [name and int(name) for name in classes]
    return classes
