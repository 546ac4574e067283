"""A user's loss, and the targets that it leaves out."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import torch
from torch import Tensor, nn

from ._batches import with_tensors
from ._outputs import IGNORED, Outputs


class Loss:
    def __init__(self, function: Callable[[Any, Any], Tensor] | None) -> None:
        self._function = function

    def __call__(self, outputs: Outputs) -> Tensor:
        if self._function is None:
            return outputs.usual_loss()
        return self._function(outputs.raw, outputs.targets)

    @property
    def is_given(self) -> bool:
        return self._function is not None

    @property
    def has_parameters(self) -> bool:
        function = self._function
        return isinstance(function, nn.Module) and any(
            parameter.requires_grad for parameter in function.parameters()
        )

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
        even = torch.full_like(outputs.logits, 1 / scores.shape[1])
        counted = usual & self._has_gradient(outputs, even)
        if counted.equal(usual):
            return usual
        # An ordinal loss is least at even scores, for the class in the middle.
        ripple = torch.arange(1, even.numel() + 1).sin().reshape(even.shape).to(even)
        return counted | usual & self._has_gradient(outputs, even * (1 + ripple / 2))

    def weight(self, outputs: Outputs, counted: Tensor) -> float:
        """What the batch's loss is a mean over, so that a test's does not depend on its batches."""
        function = self._function
        if isinstance(function, nn.CrossEntropyLoss | nn.NLLLoss) and function.weight is not None:
            return float(function.weight[outputs.targets[counted].long()].sum())
        return float(counted.sum())

    def has_no_target(self, outputs: Outputs, loss: Tensor) -> bool:
        """Then its mean is 0/0."""
        if not loss.isnan().all():
            return False
        if isinstance(outputs.targets, Tensor) and (outputs.targets == IGNORED).all():
            return True
        counted = self.counted(outputs)
        return counted is not None and not counted.any()

    @torch.enable_grad()
    def _has_gradient(self, outputs: Outputs, logits: Tensor) -> Tensor | bool:
        """For each target, if the module had given these `logits`. True if that cannot be told."""
        logits = logits.detach().requires_grad_()
        raw = with_tensors(outputs.raw, lambda own: logits if own is outputs.logits else own)
        loss = self(replace(outputs, raw=raw))
        if not (isinstance(loss, Tensor) and loss.requires_grad):
            return True
        (gradient,) = torch.autograd.grad(loss.sum(), logits, allow_unused=True)
        if gradient is None or outputs.classes is None:
            return True
        return (gradient != 0).any(dim=1 if outputs.classes[0] is outputs.logits else -1)
