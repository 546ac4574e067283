"""Flower's server and its `FedAvg`, as a trainer."""

import importlib.metadata
import itertools
import json
import numbers
from base64 import b64decode, b64encode
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from copy import deepcopy
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _generators, _trainer
from .._native import InputError
from .._results import Snapshot, some_of
from .._trainer import Turn, users_of
from .._warnings import Warnings
from ._nodes import Arrays, Config, Node, NodeFailure, Reply, numbered

ConfigOfRound = Config | Callable[[int], Config] | None

ACCURACIES = ("accuracy", "eval_acc", "eval_accuracy", "acc")

LOWEST_FLOWER = (1, 32)

TRIES = 3
"""The rounds in which a client is asked for its weight, before it is taken to have none."""


class Trainer(_trainer.Trainer):
    """Takes the place of Flower's server and its `FedAvg`.

    Tensors have the keys of `initial`, or else the names "0", "1" and so on. Arrays that stay
    integers are not stored, and keep their first values. The loss is the metric "loss" or
    "train_loss" of training. The scores are those of evaluation, weighed by examples, with any
    accuracy first.

    Args:
        clients: For each user a `ClientApp`, a `Client` or a `NumPyClient`. One app may stand for
            many users, whose indices are its "partition-id".
        submodels: The name of each user's submodel. By default there is one.
        parts: As in `pruw.Trainer`, such as `{"0": "shared"}`, but without "rows".
        examples: What each client will count. Weights must be known before a run, so without this
            every client trains once at once, and round 1 uses the result.
        initial: The first arrays: a list, a `state_dict` or an `ArrayRecord`. By default, the first
            client's `get_parameters`.
        config: That of training, or a function from the round to it. By default it has the round,
            as "server-round" and as "server_round". A message always has the former.
        evaluate_config: The same for evaluation. The first model's round is 0.
        run_config: That of each app's `Context`.
    """

    _asks_everyone = True

    def __init__(
        self,
        clients: Sequence[Any],
        submodels: Sequence[str] | None = None,
        *,
        parts: Mapping[str, str] | None = None,
        examples: Sequence[int] | None = None,
        initial: Sequence[NDArray[Any]] | Mapping[str, Any] | None = None,
        config: ConfigOfRound = None,
        evaluate_config: ConfigOfRound = None,
        run_config: Config | None = None,
    ) -> None:
        if not isinstance(clients, Iterable) or not (clients := list(clients)):
            raise InputError("clients: give a list with one for each user, such as [app] * 10")
        self._nodes = [
            _node_of(client, user, len(clients), run_config or {})
            for user, client in enumerate(clients)
        ]
        self._config, self._evaluate_config, self.parts = config, evaluate_config, parts or {}
        self._warn = Warnings()
        if "rows" in self.parts.values():
            raise InputError("parts: a Flower client trains whole arrays, so none can be rows")
        if examples is not None and len(examples) != len(clients):
            raise InputError(f"examples: give a count for each of the {len(clients)} clients")
        self._first = _as_arrays(self._nodes[0].first_arrays() if initial is None else initial)
        if not self._first:
            raise InputError("the first client has no get_parameters with arrays. Give `initial`")

        self._variances: list[str] = []
        self._first_fits = self._fit_all() if examples is None else []
        for reply, _ in self._first_fits:
            for name in self._turned_float(reply):
                self._first[name] = self._first[name].astype(reply.arrays[name].dtype)
        counts = list(map(self._weight, range(len(clients)))) if examples is None else examples
        self.users = users_of(submodels, counts)
        self._variances = [own for _, own in _statistics(self._first)] + [
            name
            for name in _variances_without_counts(self._first)
            if all(
                (reply.arrays[name] >= 0).all() for reply, _ in self._first_fits if reply.examples
            )
        ]

    def parameters(self, tensors: Mapping[str, NDArray[Any]]) -> list[NDArray[Any]]:
        """Tensors, such as those of `run.model.of_submodel(name)`, as a client takes them."""
        return list(self._arrays(tensors).values())

    def record(self, tensors: Mapping[str, NDArray[Any]]) -> Any:
        """The same as an `ArrayRecord`, as an app takes them."""
        from ._apps import array_record

        return array_record(self._arrays(tensors))

    def initial(self, seed: int) -> dict[str, NDArray[Any]]:
        return {name: first for name, first in self._first.items() if first.dtype.kind == "f"}

    def train(self, turn: Turn, tensors: dict[str, NDArray[Any]]) -> float | None:
        if turn.round == 1 and self._first_fits:
            reply, self._nodes[turn.user].state = self._first_fits[turn.user]
        else:
            reply = self._fit(turn, tensors)
        weight = self.users[turn.user].examples
        if reply.examples and not weight:
            raise InputError(
                f"examples: client {turn.user} had none at first, and has {reply.examples} in "
                f"round {turn.round}. Weights must be known before a run, so give each one's count"
            )
        if reply.examples != weight:
            self._warn(
                "a client has failed or counts other examples, and keeps its weight. FedAvg would "
                "weigh the replies anew, and so take another step towards the same average"
            )
        if reply.examples == 0:
            return None
        for name in self._turned_float(reply):
            raise InputError(f"initial: array {name} has come back as floats. Give it as floats")
        tensors.update({name: reply.arrays[name] for name in tensors})
        return reply.metrics.get("loss", reply.metrics.get("train_loss"))

    def evaluate(self, model: Snapshot) -> dict[str, float]:
        pairs: dict[str, list[tuple[float, int, str]]] = {}
        for index, user in enumerate(self.users):
            reply = self._evaluation(index, model)
            for name, score in reply.metrics.items():
                if reply.examples > 0 and isinstance(score, numbers.Real):
                    pairs.setdefault(name, []).append((float(score), reply.examples, user.submodel))
        if not pairs:
            self._warn("no client evaluates any example, so the score is only the model's norm")
            tensors = (own for name in model.submodels for own in model.of_submodel(name).values())
            return {"norm": float(np.sqrt(sum(np.square(own).sum() for own in tensors)))}

        if "eval_loss" in pairs:
            pairs.setdefault("loss", list(pairs["eval_loss"]))
        headline = next(name for name in [*ACCURACIES, "loss", *pairs] if name in pairs)
        for scored in pairs[headline]:
            pairs.setdefault(f"{headline}/{scored[2]}", []).append(scored)
        return {name: _weighted_mean(pairs[name]) for name in [headline, *pairs]}

    @contextmanager
    def _in_use(self, is_data_private: bool) -> Iterator[None]:
        with _generators.borrowed():
            for node in self._nodes:
                node.state = b""
            self._statistics = self._moves_of_statistics()
            yield

    def _save(self) -> bytes | None:
        return json.dumps([b64encode(node.state).decode() for node in self._nodes]).encode()

    def _restore(self, saved: bytes) -> None:
        for node, state in zip(self._nodes, json.loads(saved), strict=True):
            node.state = b64decode(state)

    def _arrays(self, tensors: Mapping[str, NDArray[Any]]) -> Arrays:
        firsts = self._first.items()
        arrays = {name: np.array(tensors.get(name, first), first.dtype) for name, first in firsts}
        # A round with more writers than expected overshoots, and so does noise.
        for variance in self._variances:
            arrays[variance] = arrays[variance].clip(min=0)
        return arrays

    def _fit_all(self) -> list[tuple[Reply, bytes]]:
        """Each client's first reply, with the state that it leaves."""
        fits = []
        with _generators.borrowed():
            for user, node in enumerate(self._nodes):
                # Copied, since clients often share one model, which the next `fit` overwrites.
                reply = deepcopy(self._fit(Turn(user, round=1, seed=user), self.initial(0)))
                fits.append((reply, node.state))
        return fits

    def _weight(self, user: int) -> int:
        """Its first count that is not 0. The later tries leave no trace in its `Context`."""
        node, examples = self._nodes[user], self._first_fits[user][0].examples
        with _generators.borrowed():
            for round in range(2, TRIES + 1):
                examples = examples or self._fit(Turn(user, round, user), self.initial(0)).examples
        node.state = b""
        return examples

    def _turned_float(self, reply: Reply) -> list[str]:
        came_back = reply.arrays.items() if reply.examples else ()
        floats = (name for name, array in came_back if np.asarray(array).dtype.kind == "f")
        return [name for name in floats if self._first[name].dtype.kind != "f"]

    def _fit(self, turn: Turn, tensors: Mapping[str, NDArray[Any]]) -> Reply:
        _generators.seed(turn.seed)
        config = _config_of(self._config, turn.round)
        try:
            reply = self._nodes[turn.user].fit(self._arrays(tensors), config, turn.round)
        except NodeFailure as failure:
            self._warn(f"a client failed to train, and sends no change: {failure}")
            return Reply(0, {}, {})
        if reply.examples == 0:
            return reply
        if reply.arrays.keys() != self._first.keys():
            raise InputError(
                f"fit, for user {turn.user} in round {turn.round}: it gave {len(reply.arrays)} "
                f"arrays, {some_of(list(reply.arrays))}, where the model has {len(self._first)}, "
                f"{some_of(list(self._first))}"
            )
        for name, first in self._first.items():
            is_whole = "f" not in (first.dtype.kind, np.asarray(reply.arrays[name]).dtype.kind)
            if is_whole and first.ndim and np.any(reply.arrays[name] != first):
                self._warn(f"array {name} holds no floats, so its changes are lost")
        return reply

    def _evaluation(self, user: int, model: Snapshot) -> Reply:
        node = self._nodes[user]
        state = node.state
        # Flower never evaluates before it trains, so an app may count on what training leaves.
        if model.round == 0 and self._first_fits:
            node.state = self._first_fits[user][1]
        _generators.seed(user)
        config = _config_of(self._evaluate_config, model.round)
        try:
            return node.evaluate(self._arrays(model.of_user(user)), config, model.round)
        except NodeFailure as failure:
            self._warn(f"a client failed to evaluate, and is left out: {failure}")
            return Reply(0, {}, {})
        finally:
            node.state = state if model.round == 0 else node.state

    def _moves_of_statistics(self) -> Arrays:
        trained = [self._first, *(reply.arrays for reply, _ in self._first_fits if reply.examples)]
        return {
            name: np.max([np.abs(own[name] - self._first[name]) for own in trained], axis=0)
            for pair in _statistics(self._first)
            for name in pair
        }


def _config_of(given: ConfigOfRound, round: int) -> Config:
    if given is None:
        return {"server-round": round, "server_round": round}
    return dict(given(round) if callable(given) else given)


def _as_arrays(given: Any) -> Arrays:
    arrays = {}
    for name, array in (given if isinstance(given, Mapping) else numbered(given)).items():
        array = array.detach().cpu() if hasattr(array, "detach") else array
        arrays[str(name)] = np.array(array.numpy() if hasattr(array, "numpy") else array)
    return arrays


def _statistics(arrays: Arrays) -> list[tuple[str, str]]:
    """The means and variances of PyTorch's batch norms, which a count of batches follows."""
    names = list(arrays)
    return [
        (mean, variance)
        for mean, variance, count in zip(names, names[1:], names[2:], strict=False)
        if arrays[count].shape == () and arrays[count].dtype.kind == "i"
        if arrays[variance].ndim == 1 and arrays[mean].shape == arrays[variance].shape
        if (arrays[variance] > 0).all()
    ]


def _variances_without_counts(arrays: Arrays) -> Iterator[str]:
    """Keras lists a batch norm as four vectors of one length, and the variance last."""
    for shape, alike in itertools.groupby(arrays, key=lambda name: arrays[name].shape):
        names = list(alike) if len(shape) == 1 else []
        for last in range(len(names) - 1, 2, -4):
            if (arrays[names[last]] > 0).all() and not (arrays[names[last - 1]] == 1).all():
                yield names[last]


def _weighted_mean(scored: list[tuple[float, int, str]]) -> float:
    return sum(score * examples for score, examples, _ in scored) / sum(own[1] for own in scored)


def _node_of(client: Any, user: int, users: int, run_config: Config) -> Node:
    # What `to_client` makes cannot be pickled, and adds nothing.
    if type(client).__name__ == "NumPyClientWrapper":
        client = client.numpy_client
    kinds = {kind.__name__ for kind in type(client).__mro__ if kind.__module__.startswith("flwr")}
    if kinds & {"ClientApp", "Client"}:
        installed = importlib.metadata.version("flwr")
        if tuple(map(int, installed.split(".")[:2])) < LOWEST_FLOWER:
            raise InputError(
                f"clients: flwr {installed} runs only a NumPyClient here. Anything else needs "
                "flwr 1.32 or later, and so Python 3.11"
            )
        from ._apps import app_node

        return app_node(client, user, users, run_config)
    if not hasattr(client, "fit"):
        raise InputError(f"clients: {client!r:.80} is no ClientApp, Client or NumPyClient")
    return Node(client)
