"""Trying a module on a few batches before a run, to learn what its code does not declare."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import torch
from torch import Tensor, nn

from .. import _generators
from .._native import InputError
from ._batches import Forward
from ._examples import Examples
from ._loss import Loss
from ._outputs import Outputs
from ._state import State

MOST_USERS = 32


@dataclass(frozen=True)
class Probe:
    state: State
    forward: Forward
    loss: Loss
    module: nn.Module

    @torch.enable_grad()
    def take_step(
        self, name: str, examples: Examples, optimizer: Callable[[], torch.optim.Optimizer]
    ) -> None:
        """Whatever cannot take the first batch of the `examples` with this `name` is refused."""
        with blaming("optimizer", "could not be made", "Give a function of the parameters"):
            own = optimizer()
        outputs, loss = self.try_batch(name, examples)
        if self.loss.has_no_target(outputs, loss):
            return self._forget(loss)
        with blaming("loss", "has no gradient", "Give one number that follows from the outputs"):
            loss.backward()
        with blaming("optimizer", "cannot take a step", "Give one that suits these gradients"):
            own.step()
        self.module.zero_grad()

    def try_batch(self, name: str, examples: Examples) -> tuple[Outputs, Tensor]:
        _generators.seed(0)
        self.state.reset_buffers()
        with blaming(name, "cannot be made into a batch", "Give dense tensors, or `collate`"):
            batch = examples.fetch(_first_batch(examples))
        remedy = "Give examples of the tensors that its forward takes, or `collate`"
        with blaming("module", f"cannot take a batch of {name}", remedy):
            outputs = self.forward(batch)
        self.state.check_shapes()
        remedy = "Give a function of these outputs and targets"
        with blaming("loss", f"cannot take the outputs for {name}", remedy):
            return outputs, torch.as_tensor(self.loss(outputs))

    def moves_of_buffers(self, users: Sequence[Examples]) -> dict[str, Tensor]:
        """How far one batch of any user moves each value of each float buffer. Empty if the module
        fails, as it will again in the run."""
        buffers = self.state.buffers
        first = {name: self.state.tensor(name).detach().clone() for name in buffers}
        moves = {name: torch.zeros_like(values) for name, values in first.items()}
        filled = [own for own in users if len(own)] if buffers else []
        for examples in filled[:: len(filled) // MOST_USERS + 1]:
            if not self._works(examples, _first_batch(examples)):
                return {}
            for name, before in first.items():
                if self.state.tensor(name).shape == before.shape:
                    moves[name] = moves[name].maximum((self.state.tensor(name) - before).abs())
        return {name: move.detach() for name, move in moves.items()}

    def usual_moves(self) -> dict[str, Tensor]:
        """Without a look at any data: only the running statistics of norms move."""
        return {
            name: torch.full_like(self.state.tensor(name), "running_" in name.rpartition(".")[2])
            for name in self.state.buffers
        }

    def fails_on_one_example(self, users: Sequence[Examples]) -> bool:
        """As a batch norm does, or a `squeeze()` of the outputs."""
        examples = next((own for own in users if len(own)), None)
        return examples is not None and not self._works(examples, examples.members()[:1])

    @torch.enable_grad()
    def _works(self, examples: Examples, chosen: Tensor) -> bool:
        _generators.seed(0)
        self.state.reset_buffers()
        try:
            self._forget(self.loss(self.forward(examples.fetch(chosen))))
        except Exception:
            return False
        return True

    def _forget(self, loss: Any) -> None:
        """Hooks, such as those of Opacus, keep what a forward pass saw until its backward pass."""
        if self.module.training and getattr(loss, "requires_grad", False):
            loss.sum().backward()
            self.module.zero_grad()


@contextmanager
def blaming(argument: str, problem: str, remedy: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        cause = f"{type(error).__name__}: {error!s:.300}"
        raise InputError(f"{argument}: it {problem} ({cause}). {remedy}") from error


def _first_batch(examples: Examples) -> Tensor:
    """A lone example comes twice, since a batch norm cannot take one."""
    chosen = examples.members()[: examples.size]
    return chosen if len(chosen) > 1 or examples.size == 1 else chosen.repeat(2)
