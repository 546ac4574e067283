"""Local training and scoring of a module."""

from collections import Counter
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cached_property
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn

from .. import _generators, _trainer
from .._native import InputError
from .._request import count
from .._results import Snapshot, some_of
from .._trainer import Turn, users_of
from ._batches import Batches, checked, fingerprint, forward, targets_of, usual_loss
from ._scores import Score, Tally, classes_in
from ._state import State
from ._table import Table


class Trainer(_trainer.Trainer):
    """Each user trains `module` in its turn. Afterwards the module is as it was.

    The parameters that need gradients are stored under their names in the `state_dict`, with the
    float buffers of their modules. Every submodel starts from the module's present values.

    An example is a tuple of the module's inputs and then the target. Or it is a dict of named
    inputs, whose target is "labels", which the module gets too. A dataset is anything with a length
    and an index, or a tuple of tensors or arrays.

    Args:
        module: It may be on any one device.
        train: A dataset for each user.
        submodels: The name of each user's submodel. By default there is one, called "all".
        test: Datasets by the name of a submodel, or by the index of a user, whose local tensors
            then count. One dataset alone tests every submodel.
        parts: As in `pruw.Trainer`. An `nn.Embedding` can be "rows".
        loss: From outputs and targets to their mean loss. By default the outputs' own `loss`,
            cross-entropy for classes, or the squared error.
        optimizer: From the parameters to a new optimizer for one turn. By default SGD at rate 0.05.
        batch: Examples in a step.
        epochs: Passes over a user's examples in a turn.
        score: From all test outputs and targets to a score, or a dict of them. By default the
            accuracy for classes, and else the loss.
        collate: From a list of examples to a batch. By default PyTorch's own.
        hostile: The indices of users whose updates are sent as they are made, without a clip.
    """

    def __init__(
        self,
        module: nn.Module,
        train: Sequence[Any],
        submodels: Sequence[str] | None = None,
        *,
        test: Any,
        parts: Mapping[str, str] | None = None,
        loss: Callable[[Any, Any], Tensor] = usual_loss,
        optimizer: Callable[[list[nn.Parameter]], torch.optim.Optimizer] | None = None,
        batch: int = 32,
        epochs: int = 1,
        score: Score | None = None,
        collate: Callable[[list[Any]], Any] | None = None,
        hostile: Collection[int] = (),
    ) -> None:
        if not isinstance(module, nn.Module):
            raise InputError(f"module: give an nn.Module, and not {module!r:.80}")
        if not isinstance(train, list | tuple):
            raise InputError("train: give a list with a dataset for each user")
        if optimizer is not None and not callable(optimizer):
            raise InputError("optimizer: give a function, such as lambda p: torch.optim.Adam(p)")
        self._module, self._loss, self._score = module, loss, score
        self._optimizer = optimizer or (lambda parameters: torch.optim.SGD(parameters, lr=0.05))
        self._epochs = count("epochs", epochs)
        self._state = State(module, parts or {})
        self._table = Table(module, self._state)
        self._batches = Batches(count("batch", batch), collate, next(module.parameters()).device)
        self._train = [checked(own, f"train[{user}]") for user, own in enumerate(train)]
        self.users = users_of(submodels, [len(own) for own in self._train], hostile)
        self.parts = self._state.parts
        self._tests = self._checked_tests(test)
        self.fingerprint = fingerprint([*self._train, *self._tests.values()])

    def state_dict(self, tensors: Mapping[str, NDArray[Any]]) -> dict[str, Any]:
        """Tensors, such as those of `run.model.of_submodel(name)`, for `load_state_dict`.

        What is not stored is filled in from the module.
        """
        return self._state.state_dict(tensors)

    def initial(self, seed: int) -> dict[str, NDArray[Any]]:
        return self._state.first()

    def wanted(self, turn: Turn) -> list[int]:
        _generators.seed(turn.seed)
        return self._table.wanted(turn.user, self._train[turn.user], self._batches)

    def train(self, turn: Turn, tensors: dict[str, NDArray[Any]]) -> float | None:
        _generators.seed(turn.seed)
        dataset, table = self._train[turn.user], self._table
        if not table.names:
            return self._fit(tensors, dataset, torch.arange(len(dataset)))
        tensors.update({name: np.pad(tensors[name], [(0, 1), (0, 0)]) for name in table.names})
        with table.narrowed(turn.rows):
            loss = self._fit(tensors, dataset, table.usable(turn.user, len(dataset), turn.rows))
        tensors.update({name: tensors[name][:-1] for name in table.names})
        return loss

    @torch.no_grad()
    def evaluate(self, model: Snapshot) -> dict[str, float]:
        _generators.seed(0)
        self._module.eval()
        whole, tallies = Tally(self._score), dict[str, Tally]()
        for key, dataset in self._tests.items():
            is_user = isinstance(key, int)
            self._state.load(model.of_user(key) if is_user else model.of_submodel(key))
            own = tallies.setdefault(
                self.users[key].submodel if is_user else key, Tally(self._score)
            )
            for size, batch in self._batches.of(dataset):
                outputs, targets = forward(self._module, batch)
                loss = float(self._loss(outputs, targets))
                for tally in (whole, own):
                    tally.add(size, outputs, targets, loss)

        scores = whole.scores()
        headline = next(iter(scores))
        scores |= {f"{headline}/{name}": own.scores()[headline] for name, own in tallies.items()}
        if whole.classes:
            guesses = self._commonest_classes.items()
            hits = sum(tallies[name].classes[guess] for name, guess in guesses if name in tallies)
            scores["baseline"] = hits / whole.classes.total()
        return scores

    @contextmanager
    def _in_use(self, is_revised: bool) -> Iterator[None]:
        with _generators.borrowed(), self._state.borrowed():
            yield

    @torch.enable_grad()
    def _fit(
        self, tensors: dict[str, NDArray[Any]], dataset: Any, examples: Tensor
    ) -> float | None:
        self._state.load(tensors)
        self._state.set_training()
        optimizer = self._optimizer([own for own in self._module.parameters() if own.requires_grad])
        total, seen = 0.0, 0
        for _ in range(self._epochs):
            for size, batch in self._batches.of(dataset, self._shuffled(examples)):
                optimizer.zero_grad()
                loss = self._loss(*forward(self._module, batch))
                loss.backward()
                optimizer.step()
                total, seen = total + size * loss.item(), seen + size
        tensors.update(self._state.read())
        return total / seen if seen else None

    def _shuffled(self, examples: Tensor) -> Tensor:
        order = examples[torch.randperm(len(examples))]
        # Batch normalisation cannot train on a last batch of one example, so it gets company.
        is_lone = len(order) % self._batches.size == 1 and self._state.normalises_batches
        return torch.cat([order, order[:1]]) if is_lone else order

    @cached_property
    def _commonest_classes(self) -> dict[str, int]:
        counts = {user.submodel: Counter[int]() for user in self.users}
        for user, dataset in zip(self.users, self._train, strict=True):
            for _, batch in self._batches.of(dataset):
                counts[user.submodel].update(classes_in(targets_of(batch)))
        return {name: own.most_common(1)[0][0] for name, own in counts.items() if own}

    def _checked_tests(self, test: Any) -> dict[Any, Any]:
        names = dict.fromkeys(user.submodel for user in self.users)
        given = test if isinstance(test, Mapping) else dict.fromkeys(names, test)
        # Submodels may be named by numbers. Then numbers name them, unless one does not.
        are_names = all(str(key) in names for key in given)
        has_numbers = not all(isinstance(key, str) for key in given)
        if are_names and has_numbers and "local" in self.parts.values():
            raise InputError(
                "test: its keys could be users or submodels. For submodels, write them as text. "
                "For users, give the submodels names that are no numbers"
            )
        tests = {}
        for key, dataset in given.items():
            if are_names or key in names:
                key = str(key)
            elif isinstance(key, int | np.integer) and 0 <= key < len(self.users):
                key = int(key)
            else:
                known = some_of(list(names))
                raise InputError(
                    f"test: {key!r} is no user's index, nor one of the submodels {known}"
                )
            if len(dataset := checked(dataset, f"test[{key!r}]")):
                tests[key] = dataset
        if not tests:
            raise InputError("test: there is no example in it")
        return tests
