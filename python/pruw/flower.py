"""Runs Flower's `NumPyClient`s, unchanged, through the protocol."""

import logging
import numbers
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager
from copy import deepcopy
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from . import _generators, _trainer
from ._native import InputError
from ._results import Snapshot
from ._trainer import Turn, users_of

if TYPE_CHECKING:
    from flwr.client import NumPyClient

__all__ = ["Trainer"]

_Fit = tuple[list[NDArray[Any]], int, dict[str, Any]]


class Trainer(_trainer.Trainer):
    """Takes the place of Flower's server and its `FedAvg`.

    A client's arrays become the tensors "0", "1" and so on. Arrays of integers are not stored, and
    always have their first values. The loss is the metric "loss" or "train_loss" of `fit`. The
    scores are those of `evaluate`, weighed by examples, with any "accuracy" as the headline.

    Args:
        clients: One for each user.
        submodels: The name of each user's submodel. By default there is one.
        parts: As in `pruw.Trainer`, such as `{"0": "shared"}`, but without "rows".
        examples: What each client's `fit` will count. Weights must be known before a run, so
            without this every client makes its first `fit` at once, and round 1 uses the result.
        initial: The first arrays. By default, the first client's `get_parameters`.
        config: From a round to the config of `fit`. By default `{"server_round": round}`.
    """

    def __init__(
        self,
        clients: Sequence["NumPyClient"],
        submodels: Sequence[str] | None = None,
        *,
        parts: Mapping[str, str] | None = None,
        examples: Sequence[int] | None = None,
        initial: Sequence[NDArray[Any]] | None = None,
        config: Callable[[int], dict[str, Any]] = lambda round: {"server_round": round},
    ) -> None:
        self._clients, self._config, self.parts = list(clients), config, parts or {}
        if not self._clients:
            raise InputError("clients: give one for each user")
        if "rows" in self.parts.values():
            raise InputError("parts: a Flower client trains whole arrays, so none can be rows")
        if examples is not None and len(examples) != len(self._clients):
            raise InputError(f"examples: give a count for each of the {len(self._clients)} clients")
        first = self._clients[0].get_parameters({}) if initial is None else initial
        self._first = [np.array(array) for array in first]
        if not self._first:
            raise InputError("the first client's get_parameters gave no arrays. Give `initial`")

        self._first_fits: list[_Fit] = []
        if examples is None:
            with _generators.borrowed():
                turns = (Turn(user, round=1, seed=user) for user in range(len(self._clients)))
                # Copied, since clients often share one model, which the next `fit` overwrites.
                self._first_fits = [deepcopy(self._fit(turn, self.initial(0))) for turn in turns]
        counts = [fit[1] for fit in self._first_fits] if examples is None else examples
        self.users = users_of(submodels, counts)
        self._warnings: set[str] = set()

    def parameters(self, tensors: Mapping[str, NDArray[Any]]) -> list[NDArray[Any]]:
        """Tensors, such as those of `run.model.of_submodel(name)`, as a client takes them."""
        firsts = enumerate(self._first)
        arrays = [np.array(tensors.get(str(at), first), first.dtype) for at, first in firsts]
        # A round with more writers than expected overshoots, and so does noise.
        for at in _variances(self._first):
            arrays[at] = arrays[at].clip(min=0)
        return arrays

    def initial(self, seed: int) -> dict[str, NDArray[Any]]:
        return {str(at): first for at, first in enumerate(self._first) if first.dtype.kind == "f"}

    def train(self, turn: Turn, tensors: dict[str, NDArray[Any]]) -> float | None:
        is_made = turn.round == 1 and self._first_fits
        arrays, examples, metrics = (
            self._first_fits[turn.user] if is_made else self._fit(turn, tensors)
        )
        if examples != self.users[turn.user].examples:
            self._warn("a client's count of examples has changed, but its weight stays as it was")
        tensors.update({name: arrays[int(name)] for name in tensors})
        return metrics.get("loss", metrics.get("train_loss"))

    def evaluate(self, model: Snapshot) -> dict[str, float]:
        pairs: dict[str, list[tuple[float, int, str]]] = {}
        for index, (client, user) in enumerate(zip(self._clients, self.users, strict=True)):
            _generators.seed(index)
            loss, examples, metrics = client.evaluate(self.parameters(model.of_user(index)), {})
            for name, score in {**metrics, "loss": loss}.items():
                if examples > 0 and isinstance(score, numbers.Real):
                    pairs.setdefault(name, []).append((float(score), examples, user.submodel))
        if not pairs:
            self._warn("no client evaluates any example, so the score is only the model's norm")
            tensors = (own for name in model.submodels for own in model.of_submodel(name).values())
            return {"norm": float(np.sqrt(sum(np.square(own).sum() for own in tensors)))}

        headline = "accuracy" if "accuracy" in pairs else "loss"
        for scored in pairs[headline]:
            pairs.setdefault(f"{headline}/{scored[2]}", []).append(scored)
        return {name: _weighted_mean(pairs[name]) for name in [headline, *pairs]}

    def _in_use(self, is_revised: bool) -> AbstractContextManager[object]:
        return _generators.borrowed()

    def _fit(self, turn: Turn, tensors: Mapping[str, NDArray[Any]]) -> _Fit:
        _generators.seed(turn.seed)
        client = self._clients[turn.user]
        arrays, examples, metrics = client.fit(self.parameters(tensors), self._config(turn.round))
        if len(arrays) != len(self._first):
            counts = f"{len(arrays)} arrays, where the model has {len(self._first)}"
            raise InputError(f"fit, for user {turn.user} in round {turn.round}: it gave {counts}")
        return arrays, examples, metrics

    def _warn(self, warning: str) -> None:
        if warning not in self._warnings:
            self._warnings.add(warning)
            logging.getLogger("pruw").warning(warning)


def _variances(arrays: Sequence[NDArray[Any]]) -> list[int]:
    """Of PyTorch's batch norms, which list a mean, a variance and then a count of batches."""
    triples = enumerate(zip(arrays, arrays[1:], arrays[2:], strict=False), start=1)
    return [
        at
        for at, (mean, variance, count) in triples
        if count.shape == () and count.dtype.kind == "i" and variance.ndim == 1
        if mean.shape == variance.shape and (variance > 0).all()
    ]


def _weighted_mean(scored: list[tuple[float, int, str]]) -> float:
    return sum(score * examples for score, examples, _ in scored) / sum(own[1] for own in scored)
