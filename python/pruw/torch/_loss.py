"""A user's loss, and the targets that it leaves out."""

from collections.abc import Callable
from typing import Any

import torch
from torch import Tensor

from ._batches import with_tensors
from ._outputs import IGNORED, Outputs


class Loss:
    def __init__(self, function: Callable[[Any, Any], Tensor] | None) -> None:
        self._function = function

    def __call__(self, outputs: Outputs) -> Tensor:
        if self._function is None:
            return outputs.usual_loss()
        return self._function(outputs.raw, outputs.targets)

    @torch.enable_grad()
    def counted(self, outputs: Outputs) -> Tensor | None:
        """Whether each target of a class counts. One that the loss ignores has no gradient, by
        whatever means the function leaves it out."""
        if outputs.classes is None:
            return None
        scores, targets = outputs.classes
        usual = targets != IGNORED
        if self._function is None or targets is not outputs.targets:
            return usual
        # Even scores, since one that is sure and right has no gradient either.
        even = torch.full_like(outputs.logits, 1 / scores.shape[1]).requires_grad_()
        raw = with_tensors(outputs.raw, lambda own: even if own is outputs.logits else own)
        loss = self._function(raw, targets)
        if not (isinstance(loss, Tensor) and loss.requires_grad):
            return usual
        (gradient,) = torch.autograd.grad(loss.sum(), even, allow_unused=True)
        if gradient is None:
            return usual
        has_gradient = (gradient != 0).any(dim=1 if scores is outputs.logits else -1)
        return usual & has_gradient

    def has_no_target(self, outputs: Outputs, loss: Tensor) -> bool:
        """Then its mean is 0/0."""
        if not loss.isnan().all():
            return False
        if isinstance(outputs.targets, Tensor) and (outputs.targets == IGNORED).all():
            return True
        counted = self.counted(outputs)
        return counted is not None and not counted.any()
