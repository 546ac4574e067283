"""Adding up a module's results on test examples."""

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import torch
from torch import Tensor

from .._native import InputError
from ._batches import class_scores, logits_of

Score = Callable[[Any, Any], Any]

IGNORED = -100
"""The target that PyTorch's losses leave out."""


@dataclass
class Tally:
    """Of one submodel, or of all."""

    score: Score | None
    examples: int = 0
    loss: float = 0.0
    hits: int = 0
    classes: Counter[int] = field(default_factory=Counter)
    pairs: list[tuple[Tensor, Tensor]] = field(default_factory=list)
    """Outputs and targets, which only a function of the user's needs."""

    def add(self, size: int, outputs: Any, targets: Any, loss: float) -> None:
        self.examples += size
        self.loss += size * loss
        if self.score:
            self._keep(logits_of(outputs), targets)
        elif (scores := class_scores(outputs, targets)) is not None:
            self.hits += int((scores.argmax(dim=1) == targets).sum())
            self.classes.update(classes_in(targets))

    def scores(self) -> dict[str, float]:
        loss = {"loss": self.loss / self.examples}
        if self.score is None:
            return {"accuracy": self.hits / self.classes.total(), **loss} if self.classes else loss
        given = self.score(*(_joined(column) for column in zip(*self.pairs, strict=True)))
        name = getattr(self.score, "__name__", "score").replace("<lambda>", "score")
        return {**(given if isinstance(given, Mapping) else {name: given}), **loss}

    def _keep(self, outputs: Any, targets: Any) -> None:
        for name, own in [("outputs", outputs), ("targets", targets)]:
            if not isinstance(own, Tensor):
                raise InputError(f"score: the {name} must be a tensor, not {type(own).__name__}")
        self.pairs.append((outputs.cpu(), targets.cpu()))


def _joined(batches: tuple[Tensor, ...]) -> Tensor:
    if len(shapes := {tuple(batch.shape[1:]) for batch in batches}) > 1:
        raise InputError(
            f"score: examples of the shapes {min(shapes)} and {max(shapes)} cannot be joined. "
            "Pad all test batches to one length"
        )
    return torch.cat(batches)


def classes_in(targets: Tensor) -> list[int]:
    return targets[targets != IGNORED].tolist()
