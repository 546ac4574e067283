"""From a dataset to batches, and from a batch to a module's outputs."""

from collections.abc import Callable, Iterator, Mapping, Sized
from dataclasses import dataclass
from typing import Any

import torch
from torch import Tensor, nn
from torch.utils.data import TensorDataset, default_collate

from .._native import InputError


def checked(dataset: Any, name: str) -> Any:
    if isinstance(dataset, tuple) and dataset and all(isinstance(own, Tensor) for own in dataset):
        if len({len(column) for column in dataset}) > 1:
            raise InputError(f"{name}: its tensors differ in their number of examples")
        return TensorDataset(*dataset)
    if not (isinstance(dataset, Sized) and hasattr(dataset, "__getitem__")):
        kind = type(dataset).__name__
        raise InputError(f"{name}: give a dataset with a length and an index, and not a {kind}")
    return dataset


@dataclass(frozen=True)
class Batches:
    size: int
    collate: Callable[[list[Any]], Any] | None
    device: torch.device

    def of(self, dataset: Any, indices: Tensor | None = None) -> Iterator[tuple[int, Any]]:
        """Each with its number of examples. By default they cover the dataset in order."""
        indices = torch.arange(len(dataset)) if indices is None else indices
        for chosen in indices.split(self.size) if len(indices) else ():
            if type(dataset) is TensorDataset and self.collate is None:
                batch = [column[chosen] for column in dataset.tensors]
            else:
                batch = (self.collate or default_collate)([dataset[at] for at in chosen.tolist()])
            yield len(chosen), self._moved(batch)

    def _moved(self, batch: Any) -> Any:
        if isinstance(batch, Mapping):
            return {name: self._moved(value) for name, value in batch.items()}
        if isinstance(batch, list | tuple):
            return [self._moved(value) for value in batch]
        return batch.to(self.device) if isinstance(batch, Tensor) else batch


def targets_of(batch: Any) -> Any:
    if isinstance(batch, dict):
        return batch.get("labels")
    if not isinstance(batch, list) or len(batch) < 2:
        raise InputError("an example must be a tuple of inputs and then a target, or a dict")
    return batch[-1]


def forward(module: nn.Module, batch: Any) -> tuple[Any, Any]:
    """The outputs and the targets."""
    targets = targets_of(batch)
    return module(**batch) if isinstance(batch, dict) else module(*batch[:-1]), targets


def logits_of(outputs: Any) -> Any:
    return getattr(outputs, "logits", outputs)


def usual_loss(outputs: Any, targets: Any) -> Tensor:
    """The module's own if it gives one, or else cross-entropy for classes and squares for reals."""
    if isinstance(own := getattr(outputs, "loss", None), Tensor):
        return own
    logits = logits_of(outputs)
    if isinstance(logits, Tensor) and isinstance(targets, Tensor):
        if are_classes(logits, targets):
            return nn.functional.cross_entropy(logits, targets.long())
        if targets.is_floating_point() and logits.numel() == targets.numel():
            return nn.functional.mse_loss(logits.reshape(targets.shape), targets.to(logits.dtype))
    raise InputError("loss: the outputs are neither scores of classes nor reals. Give a function")


def are_classes(logits: Any, targets: Any) -> bool:
    """Whether the second dimension of `logits` has a score for each class."""
    return (
        isinstance(logits, Tensor)
        and isinstance(targets, Tensor)
        and not targets.is_floating_point()
        and logits.ndim > 1
        and logits.shape[1] > 1
        and logits.shape[:1] + logits.shape[2:] == targets.shape
    )
