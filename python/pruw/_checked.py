"""Stands between the emulator and a trainer, and refuses what the one cannot take of the other."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import _migration, _parts
from ._native import InputError, Model
from ._request import Federation, count
from ._results import Snapshot, Tensors, some_of
from ._trainer import Trainer, Turn, User


class Scores(NamedTuple):
    metric: str
    value: float
    others: list[tuple[str, float]]
    baseline: float | None
    loss: float | None
    submodels: list[float | None]


class CheckedTrainer:
    """The extension calls these methods. Tensors go back to it in the federation's order."""

    def __init__(self, trainer: Trainer) -> None:
        self._trainer = trainer
        self.federation = _federation(trainer)
        self._shapes = {name: shape for name, shape, *_ in self.federation.tensors}
        self._table = [name for name, _, part, _ in self.federation.tensors if part == "rows"]

    def initial(self, seed: int) -> list[NDArray[np.float32]]:
        return _arrays(self._trainer.initial(seed), self._shapes, "initial")

    def wanted(self, user: int, round: int, seed: int, slots: int) -> list[int]:
        if not self._has_examples(user):
            return []
        where, given = (
            f"wanted, for user {user}",
            self._trainer.wanted(Turn(user, round, seed, slots)),
        )
        is_list = isinstance(given, Iterable) and not isinstance(given, np.ndarray)
        rows = np.asarray(list(given) if is_list else given)
        if rows.ndim != 1 or rows.size and rows.dtype.kind not in "iu":
            raise InputError(f"{where}: {given!r:.80} is no list of row numbers")
        size = self._shapes[self._table[0]][0]
        if (strays := rows[(rows < 0) | (rows >= size)]).size:
            raise InputError(
                f"{where}: row {strays[0]} is out of range for {some_of(self._table)}, "
                f"whose rows go from 0 to {size - 1}"
            )
        return list(rows.tolist())

    def train(
        self, user: int, round: int, seed: int, slots: int, rows: list[int], tensors: Tensors
    ) -> tuple[float | None, list[NDArray[np.float32]]]:
        if not self._has_examples(user):
            return None, list(tensors.values())
        where = f"train, for user {user} in round {round}"
        shapes = {name: tensor.shape for name, tensor in tensors.items()}
        loss = self._trainer.train(Turn(user, round, seed, slots, rows), tensors)
        loss = None if loss is None else _number(loss, f"{where}: the loss")
        return loss, _arrays(tensors, shapes, where)

    def evaluate(self, model: Model) -> Scores:
        submodels = self.federation.submodels
        given = self._trainer.evaluate(Snapshot(model, submodels, len(self.federation.users)))
        if not isinstance(given, Mapping) or not given:
            raise InputError(
                f'evaluate: return scores such as {{"accuracy": 0.9}}, not {given!r:.80}'
            )
        scores = {str(name): _number(given[name], f"evaluate: {name!r}") for name in given}
        metric, loss = next(iter(scores)), scores.get("loss")
        value, baseline = scores.pop(metric), scores.pop("baseline", None)
        by_submodel = [scores.pop(f"{metric}/{name}", None) for name in submodels]
        return Scores(metric, value, list(scores.items()), baseline, loss, by_submodel)

    def save(self) -> bytes | None:
        return self._trainer._save()

    def restore(self, saved: bytes) -> None:
        self._trainer._restore(saved)

    def _has_examples(self, user: int) -> bool:
        return self._trainer._asks_everyone or self.federation.users[user][1] > 0


def _federation(trainer: Trainer) -> Federation:
    given, submodels, users = getattr(trainer, "users", None), dict[str, int](), []
    if not isinstance(given, Iterable):
        raise InputError("the trainer needs `users`, a list of pruw.User")
    for index, user in enumerate(given):
        if not isinstance(user, User):
            raise InputError(f"users: user {index} is {user!r:.80}, and no pruw.User")
        examples = count(f"the examples of user {index}", user.examples, least=0)
        submodel = submodels.setdefault(str(user.submodel), len(submodels))
        users.append((submodel, examples, bool(user.hostile)))

    first = trainer.initial(0)
    if not isinstance(first, Mapping) or not all(isinstance(name, str) for name in first):
        raise InputError(f"initial: return a dict from names to arrays, not {first!r:.80}")
    parts = _parts.assign(trainer.parts, {name: [name] for name in [*first, *trainer._constants]})
    tensors = [
        (name, _floats(first[name], name, "initial").shape, part, name in trainer._statistics)
        for name, part in parts.items()
        if name in first
    ]
    former = [_migration.with_units(parts, first, trainer._statistics)]
    if trainer._constants:
        former.append(_migration.with_constants(trainer.parts, first, trainer._constants))
    fingerprint = str(trainer.fingerprint)
    return Federation(list(submodels), users, tensors, fingerprint, trainer._tested, former)


def _arrays(
    tensors: Mapping[str, Any], shapes: Mapping[str, tuple[int, ...]], where: str
) -> list[NDArray[np.float32]]:
    if tensors.keys() != shapes.keys():
        if strays := [name for name in tensors if name not in shapes]:
            known = some_of(list(shapes))
            raise InputError(f"{where}: {strays[0]!r} is no tensor. The tensors are {known}")
        missing = [name for name in shapes if name not in tensors]
        raise InputError(f"{where}: the tensors lack {some_of(missing)}")
    arrays = []
    for name, shape in shapes.items():
        array = _floats(tensors[name], name, where)
        if array.shape != shape:
            raise InputError(f"{where}: {name!r} has the shape {array.shape}, and not {shape}")
        arrays.append(np.asarray(array, np.float32, order="C"))
    return arrays


def _floats(value: Any, name: str, where: str) -> NDArray[Any]:
    # Arithmetic on an array without dimensions gives a scalar.
    if not isinstance(value, np.ndarray | np.generic):
        raise InputError(f"{where}: {name!r} is a {type(value).__name__}, and no numpy array")
    if value.dtype.kind != "f":
        raise InputError(f"{where}: {name!r} has the dtype {value.dtype}. Use float32")
    return np.asarray(value)


def _number(value: Any, what: str) -> float:
    try:
        return float(value)
    except (TypeError, ValueError):
        raise InputError(f"{what} is {value!r:.80}, and no number") from None
