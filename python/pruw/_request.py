"""Python's values, in the forms that the emulator reads."""

import json
import numbers
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ._migration import Listing
from ._native import InputError, Scenario

PathLike = str | os.PathLike[str]

MOST_ITEMS = 100_000
MOST_DEPTH = 16


class Federation(NamedTuple):
    submodels: list[str]
    users: list[tuple[int, int, bool]]
    """The index of each one's submodel, its examples, and whether it is hostile."""
    tensors: list[tuple[str, tuple[int, ...], str, bool]]
    """Each one's name, shape and part, and whether it is a statistic."""
    fingerprint: str
    tested: int
    former_listings: list[Listing]


class Request(NamedTuple):
    scenario: Scenario
    table: bytes | None = None
    """As a Parquet file."""
    federation: Federation | None = None
    out: Path | None = None
    threads: int | None = None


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


def as_toml(key: str, value: Any, depth: int = 0) -> str:
    if depth > MOST_DEPTH:
        raise InputError(f"{key}: it is nested more than {MOST_DEPTH} deep")
    match value:
        case list() | tuple() | range() if value[MOST_ITEMS:]:
            raise InputError(f"{key}: it has more than {MOST_ITEMS:,} items")
        case np.generic() | np.ndarray():
            return as_toml(key, value.tolist(), depth + 1)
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
            pairs = (
                f"{as_toml(key, name)} = {as_toml(key, value[name], depth + 1)}" for name in value
            )
            return "{" + ", ".join(pairs) + "}"
        case list() | tuple() | range():
            return "[" + ", ".join(as_toml(key, item, depth + 1) for item in value) + "]"
    raise InputError(f"{key}: {value!r:.80} is no number, text, flag, list or dict")


def request_for(scenario: PathLike | None, keys: Mapping[str, Any] | None) -> Request:
    if not isinstance(keys, Mapping | None):
        raise InputError('keys: give a dict, such as {"rounds": 10}')
    pairs = [(str(key), as_toml(key, value)) for key, value in (keys or {}).items()]
    return Request(Scenario(None if scenario is None else as_path("scenario", scenario), pairs))
