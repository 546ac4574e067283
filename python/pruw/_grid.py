"""The points of a sweep."""

import itertools
import os
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from . import _native
from ._native import InputError
from ._request import MOST_ITEMS, as_toml

_IS_WORD = re.compile(r"(?!(true|false|inf|nan)$)[A-Za-z/][\w./-]*").fullmatch


class Grid:
    def __init__(self, vary: Mapping[str, Iterable[Any]], has_trainer: bool) -> None:
        if not isinstance(vary, Mapping) or not vary:
            raise InputError('vary: give keys with their values, such as {"seed": [1, 2, 3]}')
        self.values = {str(key): _values(key, values) for key, values in vary.items()}
        names = [key for key in self.values if key != "scenario"] if has_trainer else []
        self._for_trainer = [key for key in names if _native.is_foreign(key)]

    def axes(self) -> list[tuple[str, list[str], bool]]:
        """Each key with its values as the command takes them, and whether it is the trainer's."""
        axes = []
        for key, values in self.values.items():
            texts = [_typed(key, value) for value in values]
            if len(set(texts)) < len(texts):
                twice = Counter(texts).most_common(1)[0][0]
                raise InputError(f"vary: {key} has {twice} twice")
            axes.append((key, texts, key in self._for_trainer))
        return axes

    def points(self) -> Iterator[dict[str, Any]]:
        """The last key varies fastest."""
        for values in itertools.product(*self.values.values()):
            yield dict(zip(self.values, values, strict=True))

    def without_effect(self, hashes: Sequence[str | None]) -> list[str]:
        """The trainer's keys whose values all gave the same models, which each point has here."""
        idle = []
        for key in self._for_trainer:
            alike: dict[str, set[str | None]] = {}
            for point, own in zip(self.points(), hashes, strict=True):
                alike.setdefault(repr(point | {key: None}), set()).add(own)
            is_idle = all(len(own) == 1 and None not in own for own in alike.values())
            idle += [key] if is_idle and len(self.values[key]) > 1 else []
        return idle


def _values(key: str, values: Any) -> list[Any]:
    is_list = isinstance(values, Iterable) and not isinstance(values, str | Mapping)
    if not (listed := list(itertools.islice(values, MOST_ITEMS + 1)) if is_list else []):
        raise InputError(f"vary: give a list of values for {key}, and not {values!r:.80}")
    if len(listed) > MOST_ITEMS:
        raise InputError(f"vary: {key} has more than {MOST_ITEMS:,} values. Use fewer")
    return listed


def _typed(key: str, value: Any) -> str:
    if isinstance(value, str | os.PathLike) and _IS_WORD(text := os.fspath(value)):
        return str(text)
    # A class or a function, such as an optimizer, has no other spelling that lasts.
    if value is None or hasattr(value, "__name__"):
        return getattr(value, "__name__", "None")
    return as_toml(key, value)
