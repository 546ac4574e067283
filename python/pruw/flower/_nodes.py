"""Flower's kinds of client behind one face. Flower is imported only for those that need it."""

import inspect
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

from .._native import InputError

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


def node_of(client: Any, user: int, users: int, run_config: Config) -> Node:
    # What `to_client` makes cannot be pickled, and adds nothing.
    if type(client).__name__ == "NumPyClientWrapper":
        client = client.numpy_client
    kinds = {kind.__name__ for kind in type(client).__mro__ if kind.__module__.startswith("flwr")}
    if kinds & {"ClientApp", "Client"}:
        from ._apps import app_node

        return app_node(client, user, users, run_config)
    if not hasattr(client, "fit"):
        raise InputError(f"clients: {client!r:.80} is no ClientApp, Client or NumPyClient")
    return Node(client)


def numbered(arrays: Any) -> Arrays:
    return {str(at): array for at, array in enumerate(arrays)}


def named_like(arrays: Arrays, trained: Any) -> Arrays:
    same = len(trained) == len(arrays)
    return dict(zip(arrays, trained, strict=True)) if same else numbered(trained)
