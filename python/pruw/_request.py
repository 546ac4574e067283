"""Python's values, in the forms that the emulator reads."""

import json
import numbers
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ._native import InputError

PathLike = str | os.PathLike[str]


class Federation(NamedTuple):
    submodels: list[str]
    users: list[tuple[int, int, bool]]
    """The index of each one's submodel, and its examples."""
    tensors: list[tuple[str, tuple[int, ...], str]]
    """Each one's name, shape and part."""
    fingerprint: str


class Request(NamedTuple):
    scenario: Path | None
    keys: list[tuple[str, str]]
    table: str | None
    federation: Federation | None
    out: Path | None
    threads: int | None


def count(name: str, value: Any, least: int = 1) -> int:
    """A whole number, which may be spelt as a float, such as 1e6."""
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not (is_number and least <= value < 2**63 and value == int(value)):
        raise InputError(f"{name}: {value!r:.80} is not allowed. Use a whole number from {least}")
    return int(value)


def optional_count(name: str, value: Any) -> int | None:
    return None if value is None else count(name, value)


def as_path(name: str, value: Any) -> Path:
    if not isinstance(value, str | os.PathLike):
        raise InputError(f"{name}: give a name or a path, and not {value!r:.80}")
    return Path(value)


def as_toml(key: str, value: Any) -> str:
    match value:
        case np.generic() | np.ndarray():
            return as_toml(key, value.tolist())
        case bool():
            return str(value).lower()
        case int() | float():
            return repr(value)
        case str() | os.PathLike():
            text = os.fspath(value)
            if text.encode(errors="replace").decode() != text:
                # It is not Unicode, as a scenario must be, and so can only be a path.
                text = Path(text).absolute().as_uri()
            return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")
        case Mapping():
            pairs = (f"{as_toml(key, name)} = {as_toml(key, value[name])}" for name in value)
            return "{" + ", ".join(pairs) + "}"
        case list() | tuple() | range():
            return "[" + ", ".join(as_toml(key, item) for item in value) + "]"
    raise InputError(f"{key}: {value!r:.80} is no number, text, flag, list or dict")


def as_csv(frame: Any) -> str:
    """Goes by methods, so that neither library has to be imported."""
    if hasattr(frame, "collect") and hasattr(frame, "sink_csv"):
        frame = frame.collect()
    if hasattr(frame, "write_csv"):
        nested = [name for name, kind in frame.schema.items() if kind.is_nested()]
        if nested:
            raise _nested(nested[0])
        return str(frame.write_csv())
    if hasattr(frame, "to_csv") and hasattr(frame, "columns"):
        headings = [
            ".".join(map(str, n)) if isinstance(n, tuple) else str(n) for n in frame.columns
        ]
        for heading, (_, column) in zip(headings, frame.items(), strict=True):
            cells = column if column.dtype == object else ()
            if any(isinstance(cell, np.ndarray | list | dict) for cell in cells):
                raise _nested(heading)
        # An index with a name is data, as after `set_index`, and so is one of dates. Any other
        # only numbers the rows.
        is_dated = frame.index.dtype.kind == "M"
        has_index = all(is_dated if n is None else n not in headings for n in frame.index.names)
        return str(frame.set_axis(headings, axis=1).to_csv(index=has_index, lineterminator="\n"))
    raise InputError(
        f"data: give a pandas or polars DataFrame, and not a {type(frame).__name__}. "
        'For a file, set "data.path"'
    )


def _nested(heading: str) -> InputError:
    return InputError(f"data: {heading!r} holds lists or records. Unnest it, or drop it")
