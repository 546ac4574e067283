"""From a dataset to batches, and from a batch to a module's outputs."""

import hashlib
from collections.abc import Callable, Iterable, Iterator, Mapping, Sized
from dataclasses import dataclass
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn
from torch.utils.data import TensorDataset, default_collate

from .._native import InputError


def checked(dataset: Any, name: str) -> Any:
    is_tuple = isinstance(dataset, tuple) and dataset
    if is_tuple and all(isinstance(own, Tensor | np.ndarray) for own in dataset):
        if len({len(column) for column in dataset}) > 1:
            raise InputError(f"{name}: its tensors differ in their number of examples")
        return TensorDataset(*(_tensor(column, name) for column in dataset))
    if not (isinstance(dataset, Sized) and hasattr(dataset, "__getitem__")):
        kind = type(dataset).__name__
        raise InputError(f"{name}: give a dataset with a length and an index, and not a {kind}")
    return dataset


def _tensor(column: Any, name: str) -> Tensor:
    if isinstance(column, Tensor):
        return column
    if column.dtype.kind not in "biuf":
        raise InputError(f"{name}: an array of {column.dtype} is no tensor. Give numbers")
    # NumPy's reals are doubles by default, and a module's are not.
    dtype = torch.get_default_dtype() if column.dtype.kind == "f" else None
    return torch.tensor(np.ascontiguousarray(column), dtype=dtype)


def fingerprint(datasets: Iterable[Any]) -> str:
    """Of those made of tensors. Any other may be slow to read, or differ each time."""
    digest = hashlib.sha256()
    for dataset in datasets:
        for column in dataset.tensors if type(dataset) is TensorDataset else ():
            if column.layout is torch.strided and column.numel():
                values = column.detach().cpu().flatten().contiguous()
                digest.update(values.view(torch.uint8).numpy().data)
    return digest.hexdigest()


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
        if (scores := class_scores(outputs, targets)) is not None:
            return nn.functional.cross_entropy(scores, targets.long())
        if targets.is_floating_point() and logits.numel() == targets.numel():
            return nn.functional.mse_loss(logits.reshape(targets.shape), targets.to(logits.dtype))
    raise InputError("loss: the outputs are neither scores of classes nor reals. Give a function")


def class_scores(outputs: Any, targets: Any) -> Tensor | None:
    """The outputs with their classes in the second dimension, if they are scores of classes."""
    logits = logits_of(outputs)
    are_tensors = isinstance(logits, Tensor) and isinstance(targets, Tensor)
    if not are_tensors or targets.is_floating_point() or logits.ndim < 2:
        return None
    # A model of sequences that has its own loss may shift the targets, as language models do.
    if logits.ndim > 2 and isinstance(getattr(outputs, "loss", None), Tensor):
        return None
    readings = [logits, logits.movedim(-1, 1)] if logits.ndim > 2 else [logits]
    fitting = [own for own in readings if own.shape[1] > 1 and own[:, 0].shape == targets.shape]
    if len(fitting) > 1:
        raise InputError(
            f"outputs of the shape {tuple(logits.shape)} could have their classes in the second "
            "dimension or in the last. Give the functions `loss` and `score`"
        )
    return fitting[0] if fitting else None
