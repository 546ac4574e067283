"""Flower's kinds of client behind one face. Flower is imported only for those that need it."""

import inspect
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

Arrays = dict[str, NDArray[Any]]
Config = dict[str, Any]


@dataclass(frozen=True)
class Reply:
    examples: int
    metrics: Mapping[str, Any]
    arrays: Arrays


class NodeFailure(Exception):
    """A client has replied with an error, which Flower's server would count and go on from."""


class Node:
    """A `NumPyClient`. It keeps its own state, out of the run's reach."""

    state: bytes = b""
    """That of its `Context`, in Flower's own encoding."""

    def __init__(self, client: Any) -> None:
        self._client = client

    def first_arrays(self) -> Arrays:
        ask = self._client.get_parameters
        has_name = "config" in inspect.signature(ask).parameters
        return numbered(ask(config={}) if has_name else ask({}))

    def fit(self, arrays: Arrays, config: Config, round: int) -> Reply:
        trained, examples, metrics = self._client.fit(list(arrays.values()), config)
        return Reply(examples, metrics, named_like(arrays, trained))

    def evaluate(self, arrays: Arrays, config: Config, round: int) -> Reply:
        loss, examples, metrics = self._client.evaluate(list(arrays.values()), config)
        return Reply(examples, {**metrics, "loss": loss}, {})


def numbered(arrays: Any) -> Arrays:
    return {str(at): array for at, array in enumerate(arrays)}


def named_like(arrays: Arrays, trained: Any) -> Arrays:
    same = len(trained) == len(arrays)
    return dict(zip(arrays, trained, strict=True)) if same else numbered(trained)
