"""What a module's outputs mean: its own loss, its scores of classes, and their targets."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import torch
from torch import Tensor, nn

from .._native import InputError

IGNORED = -100
"""The target that PyTorch's losses leave out."""


class Classes(NamedTuple):
    scores: Tensor
    """With their classes in the second dimension."""
    targets: Tensor
    """The class that is right for each."""
    is_shifted: bool = False
    is_one_hot: bool = False


@dataclass
class Outputs:
    """Of one batch."""

    raw: Any
    targets: Any
    got_targets: bool
    """Whether the module was given them."""
    is_causal: bool | None
    """Whether it predicts each next token. Only Hugging Face's models say."""
    inputs: list[Any]

    @cached_property
    def own_loss(self) -> Tensor | None:
        if self._is_plain_tuple and self._field("loss") is None:
            first = self.raw[0] if self.got_targets else None
            return first if isinstance(first, Tensor) and first.ndim == 0 else None
        loss = self._field("loss")
        return loss if isinstance(loss, Tensor) else None

    @cached_property
    def logits(self) -> Any:
        """As Hugging Face has them: by that name, or first in a tuple after any loss."""
        if self._is_plain_tuple:
            return next(iter(self.raw[self.own_loss is not None :]), None)
        if isinstance(self.raw, Mapping) and len(self.raw) == 1 and self.own_loss is None:
            return next(iter(self.raw.values()))
        named = self._field("logits")
        return self.raw if named is None else named

    @property
    def is_ambiguous(self) -> bool:
        """Whether another tensor of a tuple could as well be the one for the targets."""
        if not self._is_plain_tuple or self.is_causal is not None or self.own_loss is not None:
            return False
        shapes = [own.shape[:-1] for own in self.raw if isinstance(own, Tensor) and own.ndim]
        return len(shapes) > 1 and shapes[0] in shapes[1:]

    def usual_loss(self) -> Tensor:
        """The module's own, or else cross-entropy for classes and squares for reals."""
        if self.own_loss is not None:
            return self.own_loss
        if self.is_ambiguous:
            raise InputError("loss: the module gives several outputs. Give a function")
        logits, targets = self.logits, self.targets
        classes = self.classes or self.as_binary(threshold=0.0)
        if classes is not None and not targets.is_floating_point():
            return nn.functional.cross_entropy(classes.scores, classes.targets.long())
        are_tensors = isinstance(logits, Tensor) and isinstance(targets, Tensor)
        if are_tensors and targets.is_floating_point() and _are_alike(logits, targets):
            return nn.functional.mse_loss(logits.reshape(targets.shape), targets.to(logits.dtype))
        raise InputError(
            f"loss: give a function, since the outputs ({_described(logits)}) and the targets "
            f"({_described(targets)}) are neither scores and their classes nor reals of one shape"
        )

    @cached_property
    def classes(self) -> Classes | None:
        """Where there is a score for each class, and the shapes alone say so."""
        logits, targets = self.logits, self.targets
        if not self._are_tensors or logits.ndim < 2:
            return None
        if logits.ndim == 2 and targets.shape == logits.shape and logits.shape[1] > 1:
            is_one_hot = _are_bits(targets) and bool((targets.sum(dim=1) == 1).all())
            return self.as_distribution() if is_one_hot else None
        if targets.is_floating_point():
            return None
        targets = self._with_one_for_each_position(targets)
        readings = [logits, logits.movedim(-1, 1)] if logits.ndim > 2 else [logits]
        fitting = [own for own in readings if own.shape[1] > 1 and own[:, 0].shape == targets.shape]
        if not fitting:
            return None
        if logits.ndim == 2:
            return Classes(logits, targets)
        if self.own_loss is not None:
            return self._as_own_loss_has_them(fitting, targets, self.own_loss)
        if len(fitting) > 1 and self.is_causal is None:
            raise InputError(
                f"outputs of the shape {tuple(logits.shape)} could have their classes in the "
                "second dimension or in the last. Give the functions `loss` and `score`"
            )
        return _reading(fitting[-1], targets, bool(self.is_causal and self._copies_input))

    def as_distribution(self) -> Classes | None:
        """Where each target has a chance for each class."""
        if (
            not self._are_tensors
            or self.logits.ndim != 2
            or self.targets.shape != self.logits.shape
        ):
            return None
        return Classes(self.logits, self.targets.float().argmax(dim=1), is_one_hot=True)

    def as_binary(self, threshold: float) -> Classes | None:
        """Where each example has one output, which says class 1 from the `threshold` up."""
        logits, targets = self.logits, self.targets
        if not self._are_tensors or logits.numel() != targets.numel() or not _are_bits(targets):
            return None
        if logits.shape[1:].numel() != 1:
            return None
        margins = logits.flatten() - threshold
        return Classes(
            torch.stack([torch.zeros_like(margins), margins], 1), targets.flatten().long()
        )

    def _with_one_for_each_position(self, targets: Tensor) -> Tensor:
        logits = self.logits
        if targets.ndim == logits.ndim:
            # Labels in a column, or a mask with one channel.
            return targets.squeeze(1) if targets.shape[1] == 1 else targets.squeeze(-1)
        if self.is_causal is not None and (logits.ndim, targets.ndim) == (3, 2):
            # A prompt of virtual tokens comes first, and has no targets.
            prompt = max(logits.shape[1] - targets.shape[1], 0)
            return nn.functional.pad(targets, (prompt, 0), value=IGNORED)
        return targets

    @torch.no_grad()
    def _as_own_loss_has_them(
        self, fitting: list[Tensor], targets: Tensor, loss: Tensor
    ) -> Classes | None:
        """Only that loss tells whether a model of sequences shifts its targets."""
        if ((targets == IGNORED) | (targets >= 0) & (targets < fitting[0].shape[1])).all():
            readings = [
                _reading(own, targets, shifts) for own in fitting for shifts in (False, True)
            ]
            cross_entropy = nn.functional.cross_entropy
            losses = [cross_entropy(own.scores.float(), own.targets.long()) for own in readings]
            least = (torch.stack(losses) - loss.mean()).abs().nan_to_num(torch.inf).min(dim=0)
            if least.values <= 1e-3 * loss.mean().abs() + 1e-6:
                return readings[int(least.indices)]
        return None if self.is_causal is None else _reading(fitting[-1], targets, self.is_causal)

    @property
    def _are_tensors(self) -> bool:
        are_tensors = isinstance(self.logits, Tensor) and isinstance(self.targets, Tensor)
        return are_tensors and not self.is_ambiguous

    @property
    def teaches_copying(self) -> bool:
        """As some causal models do, whose own loss expects labels that have been shifted."""
        if not self.is_causal or self.own_loss is None or self.classes is None:
            return False
        return not self.classes.is_shifted and self._copies_input

    @property
    def _copies_input(self) -> bool:
        """Targets that differ from the input have been shifted already."""
        targets = self.targets
        alike = (own for own in self.inputs if getattr(own, "shape", None) == targets.shape)
        return any(((own == targets) | (targets == IGNORED)).all() for own in alike)

    @property
    def _is_plain_tuple(self) -> bool:
        return (
            isinstance(self.raw, tuple | list) and bool(self.raw) and self._field("logits") is None
        )

    def _field(self, name: str) -> Any:
        return (
            self.raw.get(name) if isinstance(self.raw, Mapping) else getattr(self.raw, name, None)
        )


def _are_alike(outputs: Tensor, targets: Tensor) -> bool:
    """One may be flatter than the other, but not have its sides in another order."""
    first, second = outputs.squeeze(), targets.squeeze()
    if first.ndim == second.ndim:
        return first.shape == second.shape
    return first.numel() == second.numel()


def _described(value: Any) -> str:
    if isinstance(value, Tensor):
        return f"{value.dtype} of the shape {tuple(value.shape)}"
    return type(value).__name__


def _are_bits(targets: Tensor) -> bool:
    return bool(((targets == 0) | (targets == 1)).all())


def _reading(scores: Tensor, targets: Tensor, is_shifted: bool) -> Classes:
    """Once they are shifted, each position's target is the next token."""
    if is_shifted:
        targets = nn.functional.pad(targets[:, 1:], (0, 1), value=IGNORED)
    return Classes(scores, targets, is_shifted)
