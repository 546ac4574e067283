"""Local training and scoring of a module."""

from collections import Counter
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from itertools import islice
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn

from .. import _generators, _trainer
from .._native import InputError
from .._request import count
from .._results import Snapshot
from .._trainer import Turn, users_of
from .._warnings import Warnings
from ._batches import Forward, targets_of
from ._examples import Examples, collate_lists, examples_of, fingerprint
from ._loss import Loss
from ._outputs import IGNORED, Outputs
from ._probe import Probe, blaming
from ._scores import Score, Tally
from ._state import State
from ._table import Table
from ._tests import by_owner


class Trainer(_trainer.Trainer):
    """Each user trains `module` in its turn. Afterwards the module is as it was.

    The parameters that need gradients are stored under their names in the `state_dict`, with the
    float buffers that training changes. Every submodel starts from the module's present values.

    An example is a tuple of the module's inputs and then the target. Or it is a dict of named
    inputs, whose target is "labels" or "label". A dataset is anything with a length and an index, a
    tuple of tensors or arrays, a dict of columns, or a `DataLoader`, which keeps its own batches.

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
        steps: The most batches in a turn, over all epochs.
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
        loss: Callable[[Any, Any], Tensor] | None = None,
        optimizer: Callable[[list[nn.Parameter]], torch.optim.Optimizer] | None = None,
        batch: int = 32,
        epochs: int = 1,
        steps: int | None = None,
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
        self._module, self._loss, self._score = module, Loss(loss), score
        self._optimizer = optimizer or partial(torch.optim.SGD, lr=0.05)
        self._epochs = count("epochs", epochs)
        self._steps = None if steps is None else count("steps", steps)
        self._warn = Warnings()
        if self._loss.has_parameters:
            self._warn("the loss has parameters, which are not trained. Move them into the module")
        self._state = State(module, parts or {})
        self._forward = Forward(module, self._warn)
        self._table = Table(module, self._state, self._forward)
        self.parts = self._state.parts

        usual = collate_lists if self._forward.is_hugging_face else None
        batched = partial(examples_of, size=count("batch", batch), collate=collate or usual)
        self._train = [batched(own, f"train[{user}]") for user, own in enumerate(train)]
        self.users = users_of(submodels, [len(own) for own in self._train], hostile)
        given = by_owner(test, self.users, has_local="local" in self.parts.values())
        tests = {key: batched(own, f"test[{key!r}]") for key, own in given.items()}
        self._tests = {key: own for key, own in tests.items() if len(own)}
        if not self._tests:
            raise InputError("test: there is no example in it")
        if not any(own.has_batch for own in self._train):
            raise InputError("train: no user has a batch. Give examples, and no drop_last")
        self._tested = sum(map(len, self._tests.values()))
        self.fingerprint = fingerprint([*self._train, *self._tests.values()])

        self._trains_in_pairs, self._tests_in_pairs = self._state.normalises_batches, False
        self._training_classes: dict[str, Counter[int]] = {}

    def state_dict(self, tensors: Mapping[str, NDArray[Any]]) -> dict[str, Any]:
        """Tensors, such as those of `run.model.of_submodel(name)`, for `load_state_dict`.

        What is not stored is filled in from the module.
        """
        return self._state.state_dict(tensors)

    def initial(self, seed: int) -> dict[str, NDArray[Any]]:
        return self._state.first()

    def wanted(self, turn: Turn) -> list[int]:
        _generators.seed(turn.seed)
        return self._table.wanted(turn.user, self._train[turn.user])

    def train(self, turn: Turn, tensors: dict[str, NDArray[Any]]) -> float | None:
        _generators.seed(turn.seed)
        examples, table = self._train[turn.user], self._table
        if not examples.has_batch:
            self._warn(f"train[{turn.user}] takes no step, since drop_last leaves it no batch")
            return None
        if not table.names:
            return self._fit(tensors, examples, None)
        tensors.update({name: np.pad(tensors[name], [(0, 1), (0, 0)]) for name in table.names})
        usable = table.usable(turn.user, examples.members(), turn.rows)
        with table.narrowed(turn.rows):
            loss = self._fit(tensors, examples, usable)
        tensors.update({name: tensors[name][:-1] for name in table.names})
        return loss

    @torch.no_grad()
    def evaluate(self, model: Snapshot) -> dict[str, float]:
        _generators.seed(0)
        self._module.eval()
        new_tally = partial(Tally, self._score, self._loss.opaque_function)
        whole, tallies = new_tally(), dict[str, Tally]()
        for key, examples in self._tests.items():
            self._state.load(model.of_user(key) if isinstance(key, int) else model.of_submodel(key))
            name = self.users[key].submodel if isinstance(key, int) else key
            self._test(examples, [whole, tallies.setdefault(name, new_tally())])
        if not whole.weight:
            raise InputError("test: the loss ignores every target in it, or its loader drops them")

        with blaming("score", "cannot take the test's outputs and targets", "Give one that can"):
            scores = whole.scores()
        # A model that writes text is judged by its loss.
        if whole.is_of_sequences and not self._score:
            if self._forward.generates or whole.is_shifted:
                scores = {"loss": scores["loss"], **scores}
        headline = next(iter(scores))
        by_submodel = {name: own.scores() for name, own in tallies.items() if own.weight}
        scores |= {f"{headline}/{n}": own[headline] for n, own in by_submodel.items()}
        if whole.classes and headline == "accuracy":
            scores["baseline"] = self._guessed(tallies, whole) / whole.classes.total()
        return scores

    @contextmanager
    def _in_use(self, is_data_private: bool) -> Iterator[None]:
        with _generators.borrowed(), self._state.borrowed():
            self._probe(is_data_private)
            yield

    def _probe(self, is_data_private: bool) -> None:
        state = self._state
        probe = Probe(state, self._forward, self._loss, self._module)
        tests = list(self._tests.values())
        state.choose(moves={})
        state.set_training()
        with self._table.narrowed([]):
            user = next(at for at, own in enumerate(self._train) if own.has_batch)
            probe.take_step(f"train[{user}]", self._train[user], self._new_optimizer)
            state.reset()
            moves = probe.usual_moves() if is_data_private else probe.moves_of_buffers(self._train)
            if not state.normalises_batches and (self._table.names or _may_be_lone(self._train)):
                self._trains_in_pairs = probe.fails_on_one_example(self._train)
            self._module.eval()
            self._try_test(probe)
            self._tests_in_pairs = _may_be_lone(tests) and probe.fails_on_one_example(tests)
        state.reset()
        state.choose(moves)
        self._constants, self._statistics = state.constants, state.statistics

    @torch.no_grad()
    def _try_test(self, probe: Probe) -> None:
        key, examples = next(iter(self._tests.items()))
        probe.try_batch(f"test[{key!r}]", examples)

    @torch.enable_grad()
    def _fit(
        self, tensors: dict[str, NDArray[Any]], examples: Examples, usable: Tensor | None
    ) -> float | None:
        self._state.load(tensors, narrowed=self._table.names)
        self._state.set_training()
        optimizer = self._new_optimizer()
        total, seen = 0.0, 0
        for chosen in islice(self._batches(examples, usable), self._steps):
            optimizer.zero_grad()
            outputs = self._forward(examples.fetch(chosen))
            loss = self._loss(outputs)
            if self._loss.has_no_target(outputs, loss):
                continue
            loss.backward()
            optimizer.step()
            total, seen = total + len(chosen) * loss.item(), seen + len(chosen)
        if not seen:
            cause = (
                "the loss ignores its targets" if usable is None else "too few rows found a slot"
            )
            self._warn(f"a user took no step, since {cause}")
        for warning in self._state.losses():
            self._warn(warning)
        self._state.store(tensors, narrowed=self._table.names)
        return total / seen if seen else None

    def _batches(self, examples: Examples, usable: Tensor | None) -> Iterator[Tensor]:
        for _ in range(self._epochs):
            batches = examples.for_epoch(usable)
            yield from _paired(batches, examples) if self._trains_in_pairs else batches

    def _new_optimizer(self) -> torch.optim.Optimizer:
        parameters = [own for own in self._module.parameters() if own.requires_grad]
        optimizer = self._optimizer(parameters)
        if isinstance(optimizer, torch.optim.LBFGS):
            raise InputError("optimizer: LBFGS needs a closure, which a turn does not give")
        groups = getattr(optimizer, "param_groups", [])
        trained = {id(own) for group in groups for own in group["params"]}
        if trained and trained.isdisjoint(map(id, parameters)):
            raise InputError("optimizer: it has none of the parameters that the function was given")
        return optimizer

    def _test(self, examples: Examples, tallies: list[Tally]) -> None:
        batches = examples.in_order()
        for chosen in _paired(batches, examples) if self._tests_in_pairs else batches:
            outputs = self._forward(examples.fetch(chosen))
            loss = torch.as_tensor(self._loss(outputs))
            if not self._loss.has_no_target(outputs, loss):
                self._tally(len(chosen), outputs, float(loss), tallies)

    def _tally(self, size: int, outputs: Outputs, loss: float, tallies: list[Tally]) -> None:
        # With both functions given, the outputs may be anything.
        classes = None if self._score and self._loss.is_given else self._loss.classes(outputs)
        if classes is None:
            for tally in tallies:
                tally.add(size, outputs, loss)
                tally.has_other_targets = True
            return
        counted = self._loss.counted(outputs, classes)
        if outputs.teaches_copying:
            self._warn(
                "the labels equal the input, and this model's own loss does not shift them. "
                "So it learns to copy: give it the next tokens as labels"
            )
        for tally in tallies:
            tally.add(self._loss.weight(classes, counted), outputs, loss)
            if not self._score:
                tally.add_classes(outputs, classes, counted)

    def _guessed(self, tallies: Mapping[str, Tally], whole: Tally) -> int:
        """The hits of each submodel's commonest training class."""
        if not self._training_classes:
            self._training_classes = self._count_classes(whole.is_one_hot)
        hits, ignored = 0, whole.ignored - whole.classes.keys()
        for name, tally in tallies.items():
            classes = self._training_classes[name].most_common()
            guess = next((own for own, _ in classes if own not in {IGNORED, *ignored}), IGNORED)
            hits += tally.classes[guess]
        return hits

    def _count_classes(self, is_one_hot: bool) -> dict[str, Counter[int]]:
        counts = {user.submodel: Counter[int]() for user in self.users}
        for user, examples in zip(self.users, self._train, strict=True):
            for chosen in examples.cut(examples.members()):
                targets = targets_of(examples.fetch(chosen))
                classes = targets.float().argmax(dim=1) if is_one_hot else targets.flatten()
                counts[user.submodel].update(classes.tolist())
        return counts


def _may_be_lone(all_examples: Sequence[Examples]) -> bool:
    return any(len(own) % own.size == 1 for own in all_examples)


def _paired(batches: list[Tensor], examples: Examples) -> list[Tensor]:
    """A last batch of one example joins the one before. If there is none, it comes twice."""
    if examples.size == 1 or not batches or len(batches[-1]) > 1:
        return batches
    return [*batches[:-2], torch.cat(batches[-2:] if len(batches) > 1 else batches * 2)]
