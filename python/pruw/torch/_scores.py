"""Adding up a module's results on test examples."""

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import torch
from torch import Tensor

from .._native import InputError
from ._outputs import Classes, Outputs

Score = Callable[[Any, Any], Any]


@dataclass
class Tally:
    """Of one submodel, or of all."""

    score: Score | None
    weight: float = 0.0
    loss: float = 0.0
    hits: int = 0
    classes: Counter[int] = field(default_factory=Counter)
    ignored: set[int] = field(default_factory=set)
    """Targets that the loss has left out."""
    is_of_sequences: bool = False
    """Whether the module has a loss of its own over sequences."""
    is_shifted: bool = False
    is_one_hot: bool = False
    has_other_targets: bool = False
    """Whether some that count are no class of the outputs. Then they are amounts."""
    pairs: list[tuple[Tensor, Tensor]] = field(default_factory=list)
    """Outputs and targets, which only a function of the user's needs."""

    def add(self, weight: float, outputs: Outputs, loss: float) -> None:
        self.weight += weight
        self.loss += weight * loss
        if self.score:
            self._keep(outputs.logits, outputs.targets)

    def add_classes(self, outputs: Outputs, classes: Classes, counted: Tensor) -> None:
        scores, targets = classes.scores, classes.targets
        self.hits += int((scores.argmax(dim=1) == targets)[counted].sum())
        is_stray = (targets < 0) | (targets >= scores.shape[1])
        self.has_other_targets |= bool(is_stray[counted].any())
        self.classes.update(targets[counted].tolist())
        self.ignored.update(targets[~counted].unique().tolist())
        self.is_of_sequences = scores.ndim > 2 and outputs.own_loss is not None
        self.is_shifted |= classes.is_shifted
        self.is_one_hot = classes.is_one_hot

    def scores(self) -> dict[str, float]:
        loss = {"loss": self.loss / self.weight}
        if self.score is None:
            if self.has_other_targets or not self.classes:
                return loss
            return {"accuracy": self.hits / self.classes.total(), **loss}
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
