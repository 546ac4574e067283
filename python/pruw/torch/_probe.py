"""Trying a module on a few batches before a run, to learn what its code does not declare."""

from collections.abc import Sequence
from dataclasses import dataclass

import torch
from torch import Tensor

from .. import _generators
from ._batches import Forward
from ._examples import Examples
from ._loss import Loss
from ._state import State

MOST_USERS = 32


@dataclass(frozen=True)
class Probe:
    state: State
    forward: Forward
    loss: Loss

    def moves_of_buffers(self, users: Sequence[Examples]) -> dict[str, Tensor]:
        """How far one batch of any user moves each value of each float buffer. Empty if the module
        fails, as it will again in the run, where the error has its place."""
        buffers = self.state.buffers
        first = {name: self.state.tensor(name).detach().clone() for name in buffers}
        moves = {name: torch.zeros_like(values) for name, values in first.items()}
        filled = [own for own in users if len(own)] if buffers else []
        for examples in filled[:: len(filled) // MOST_USERS + 1]:
            chosen = examples.members()[: max(examples.size, 2)]
            if not self._works(examples, chosen if len(chosen) > 1 else chosen.repeat(2)):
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
            self.loss(self.forward(examples.fetch(chosen)))
        except Exception:
            return False
        return True
