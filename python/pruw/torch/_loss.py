"""A user's loss, and the targets that it leaves out."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import torch
from torch import Tensor, nn

from ._batches import with_tensors
from ._outputs import IGNORED, Classes, Outputs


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
    def opaque_function(self) -> Callable[[Any, Any], Tensor] | None:
        """The user's, unless it is one whose weights of classes can be read."""
        is_known = isinstance(self._function, nn.CrossEntropyLoss | nn.NLLLoss)
        return None if is_known else self._function

    @property
    def has_parameters(self) -> bool:
        function = self._function
        return isinstance(function, nn.Module) and any(
            parameter.requires_grad for parameter in function.parameters()
        )

    def classes(self, outputs: Outputs) -> Classes | None:
        """What the outputs predict, if the shapes and this loss together make that classes."""
        if outputs.classes is not None or outputs.own_loss is not None and not self.is_given:
            return outputs.classes
        of_logit = outputs.as_binary(threshold=0.0)
        if not self.is_given:
            return None if of_logit and outputs.targets.is_floating_point() else of_logit
        if of_logit is None:
            chances = outputs.as_distribution()
            return chances if chances and self._is_of_softmax(outputs) else None
        # With the target 1, only a logit has a loss left at the output 1. A chance has an endless
        # one at 0, where an amount's is 1 at most.
        ones = replace(outputs, targets=torch.ones_like(outputs.targets))
        at_zero, at_one = (self._at(ones, torch.full_like(outputs.logits, own)) for own in (0, 1))
        if at_one > 1e-4:
            return of_logit
        return None if at_zero <= 1 else outputs.as_binary(threshold=0.5)

    def counted(self, outputs: Outputs, classes: Classes) -> Tensor:
        """Whether each target counts. One that the loss ignores has no gradient, by whatever means
        the function leaves it out."""
        scores, usual = classes.scores, classes.targets != IGNORED
        if not self.is_given or classes is not outputs.classes or classes.is_shifted:
            return usual
        # Even scores, since one that is sure and right has no gradient either.
        even = torch.full_like(outputs.logits, 1 / scores.shape[1])
        counted = usual & self._has_gradient(outputs, even)
        if counted.equal(usual):
            return usual
        # An ordinal loss is least at even scores, for the class in the middle.
        ripple = torch.arange(1, even.numel() + 1).sin().reshape(even.shape).to(even)
        return counted | usual & self._has_gradient(outputs, even * (1 + ripple / 2))

    def weight(self, classes: Classes, counted: Tensor) -> float:
        """What the batch's loss is a mean over, so that a test's does not depend on its batches."""
        function = self._function
        if isinstance(function, nn.CrossEntropyLoss | nn.NLLLoss) and function.weight is not None:
            if not classes.is_one_hot:
                return float(function.weight[classes.targets[counted].long()].sum())
        return float(counted.sum())

    def has_no_target(self, outputs: Outputs, loss: Tensor) -> bool:
        """Then its mean is 0/0."""
        if not loss.isnan().all():
            return False
        if isinstance(outputs.targets, Tensor) and (outputs.targets == IGNORED).all():
            return True
        return outputs.classes is not None and not self.counted(outputs, outputs.classes).any()

    def _is_of_softmax(self, outputs: Outputs) -> bool:
        """Its targets add up to 1, and it is the same when all scores rise alike."""
        if not ((outputs.targets.sum(dim=1) - 1).abs() < 1e-4).all():
            return False
        low, high = (self._at(outputs, torch.full_like(outputs.logits, own)) for own in (0.5, 1))
        return math.isclose(low, high, rel_tol=1e-5)

    def _at(self, outputs: Outputs, logits: Tensor) -> float:
        return float(self._given(outputs, logits))

    def _given(self, outputs: Outputs, logits: Tensor) -> Tensor:
        """The loss if the module had given these `logits`."""
        raw = with_tensors(outputs.raw, lambda own: logits if own is outputs.logits else own)
        return self(replace(outputs, raw=raw))

    @torch.enable_grad()
    def _has_gradient(self, outputs: Outputs, logits: Tensor) -> Tensor | bool:
        """For each target, if the module had given these `logits`. True if that cannot be told."""
        logits = logits.detach().requires_grad_()
        loss = self._given(outputs, logits)
        if not (isinstance(loss, Tensor) and loss.requires_grad):
            return True
        (gradient,) = torch.autograd.grad(loss.sum(), logits, allow_unused=True)
        if gradient is None or outputs.classes is None:
            return True
        return (gradient != 0).any(dim=1 if outputs.classes.scores is outputs.logits else -1)
