"""Adding up a module's results on test examples."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import torch
from torch import Tensor

from .._native import InputError
from ._outputs import Classes, Outputs

Score = Callable[[Any, Any], Any]

MOST_KEPT = 1 << 26
"""Scores of a test, beyond which its loss is a mean over batches."""


@dataclass
class Tally:
    """Of one submodel, or of all."""

    score: Score | None
    function: Callable[[Any, Any], Tensor] | None
    """A user's loss. It may weigh classes, so where it can it gets the whole test at once."""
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
    batches: list[tuple[Tensor, ...]] = field(default_factory=list)
    """The outputs and then the targets of each, which only a function of the user's needs."""

    whole: list[tuple[Tensor, Tensor]] | None = field(default_factory=list)
    """For the loss: each batch's scores of classes and its targets, for as long as they can be
    joined."""

    def add(self, weight: float, outputs: Outputs, loss: float) -> None:
        self._keep_for_loss(outputs)
        self.weight += weight
        self.loss += weight * loss
        if self.score:
            heads = outputs.raw if outputs.is_ambiguous else [outputs.logits]
            self._keep(heads, outputs.targets)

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
        loss = {"loss": self._mean_loss()}
        if self.score is None:
            if self.has_other_targets or not self.classes:
                return loss
            return {"accuracy": self.hits / self.classes.total(), **loss}
        *heads, targets = (_joined(column) for column in zip(*self.batches, strict=True))
        given = self.score(tuple(heads) if len(heads) > 1 else heads[0], targets)
        name = getattr(self.score, "__name__", "score").replace("<lambda>", "score")
        return {**(given if isinstance(given, Mapping) else {name: given}), **loss}

    def _mean_loss(self) -> float:
        if self.function and self.whole:
            return float(self.function(*map(torch.cat, zip(*self.whole, strict=True))))
        return self.loss / self.weight

    def _keep_for_loss(self, outputs: Outputs) -> None:
        scores, targets = outputs.raw, outputs.targets
        has_classes = self.function and outputs.classes and isinstance(scores, Tensor)
        if self.whole is None or not has_classes or not isinstance(targets, Tensor):
            self.whole = None
            return
        self.whole.append((scores, targets))
        is_alike = scores.shape[1:] == self.whole[0][0].shape[1:]
        if not is_alike or len(self.whole) * scores.numel() > MOST_KEPT:
            self.whole = None

    def _keep(self, heads: Sequence[Any], targets: Any) -> None:
        for name, own in [*(("outputs", head) for head in heads), ("targets", targets)]:
            if not isinstance(own, Tensor):
                raise InputError(f"score: the {name} must be a tensor, not {type(own).__name__}")
        self.batches.append(tuple(own.cpu() for own in [*heads, targets]))


def _joined(batches: tuple[Tensor, ...]) -> Tensor:
    if len(shapes := {tuple(batch.shape[1:]) for batch in batches}) > 1:
        raise InputError(
            f"score: examples of the shapes {min(shapes)} and {max(shapes)} cannot be joined. "
            "Pad all test batches to one length"
        )
    return torch.cat(batches)
