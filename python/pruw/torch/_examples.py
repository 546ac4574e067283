"""From whatever holds a user's examples to batches of them."""

import hashlib
from collections.abc import Callable, Iterable, Iterator, Mapping, Sized
from contextlib import contextmanager
from typing import Any, cast

import numpy as np
import torch
from torch import Tensor
from torch.utils.data import DataLoader, IterableDataset, TensorDataset, default_collate

from .._native import InputError
from ._batches import target_last

Collate = Callable[[list[Any]], Any]


class Examples:
    """A dataset, with the way to cut it into batches. A batch is named by its examples' indices."""

    def __init__(self, dataset: Any, size: int, collate: Collate | None) -> None:
        self.dataset, self.size, self._collate = dataset, size, collate

    def __len__(self) -> int:
        return len(self.dataset)

    @property
    def has_batch(self) -> bool:
        return len(self) > 0

    def members(self) -> Tensor:
        """The indices that a batch may have."""
        return torch.arange(len(self.dataset))

    def in_order(self) -> list[Tensor]:
        return self.cut(self.members())

    def for_epoch(self, usable: Tensor | None = None) -> list[Tensor]:
        examples = self.members() if usable is None else usable
        return self.cut(examples[torch.randperm(len(examples))])

    def cut(self, indices: Tensor) -> list[Tensor]:
        return list(indices.split(self.size)) if len(indices) else []

    def fetch(self, chosen: Tensor) -> Any:
        if type(self.dataset) is TensorDataset and self._collate is None:
            return [column[chosen] for column in self.dataset.tensors]
        return (self._collate or default_collate)([self.dataset[at] for at in chosen.tolist()])


class Loaded(Examples):
    """Those of a `DataLoader`, in its own batches and order. Its workers are not started."""

    def __init__(self, loader: DataLoader[Any], collate: Collate | None) -> None:
        own = None if loader.collate_fn is default_collate else loader.collate_fn
        super().__init__(loader.dataset, loader.batch_size or 32, own or collate)
        self._batches = cast(Iterable[Any], loader.batch_sampler)
        self._sampler = getattr(self._batches, "sampler", None)
        with torch.random.fork_rng(devices=[]), self._drawing_globally():
            torch.default_generator.manual_seed(0)
            is_plain = loader.batch_size is not None
            drawn = list(loader.sampler) if is_plain else [i for own in self._batches for i in own]
        self._count = len(drawn)
        self._fewest = self.size if loader.drop_last else 1
        # Such a sampler draws other examples in each pass.
        draws_some = hasattr(self._sampler, "replacement")
        self._members = super().members() if draws_some else torch.tensor(drawn).long().unique()

    def __len__(self) -> int:
        return self._count

    @property
    def has_batch(self) -> bool:
        return self._count >= self._fewest

    def members(self) -> Tensor:
        return self._members

    def in_order(self) -> list[Tensor]:
        with self._drawing_globally():
            return [torch.as_tensor(list(batch)) for batch in self._batches]

    def for_epoch(self, usable: Tensor | None = None) -> list[Tensor]:
        batches = self.in_order()
        if usable is not None:
            batches = [batch[torch.isin(batch, usable)] for batch in batches]
        return [batch for batch in batches if len(batch)]

    @contextmanager
    def _drawing_globally(self) -> Iterator[None]:
        """A sampler's own generator would carry on from turn to turn, and no run could resume."""
        sampler: Any = self._sampler
        if not isinstance(own := getattr(sampler, "generator", None), torch.Generator):
            yield
            return
        sampler.generator = torch.default_generator
        try:
            yield
        finally:
            sampler.generator = own


class Columns:
    """A dict of equally long columns, such as a tokenizer's output, as a dataset of dicts."""

    def __init__(self, columns: Mapping[str, Any], name: str) -> None:
        lengths = {len(own) if isinstance(own, Sized) else None for own in columns.values()}
        if len(lengths) > 1 or None in lengths:
            raise InputError(f"{name}: its columns differ in their number of examples")
        self.columns = {
            key: _tensor(own, name) if _is_numeric(own) else own for key, own in columns.items()
        }

    def __len__(self) -> int:
        return len(next(iter(self.columns.values())))

    def __getitem__(self, index: int) -> dict[str, Any]:
        return {name: column[index] for name, column in self.columns.items()}


def examples_of(given: Any, name: str, size: int, collate: Collate | None) -> Examples:
    is_loader = isinstance(given, DataLoader)
    dataset = given.dataset if is_loader else given
    if isinstance(dataset, IterableDataset):
        raise InputError(f"{name}: an IterableDataset cannot be replayed. Give a list of it")
    if is_loader:
        if given.batch_sampler is None:
            raise InputError(f"{name}: this DataLoader makes no batches. Give it a batch_size")
        return Loaded(given, collate)
    is_tuple = isinstance(dataset, tuple) and dataset
    if is_tuple and all(isinstance(own, Tensor | np.ndarray) for own in dataset):
        if len({len(column) for column in dataset}) > 1:
            raise InputError(f"{name}: its tensors differ in their number of examples")
        dataset = TensorDataset(*(_tensor(column, name) for column in target_last(dataset)))
    elif isinstance(dataset, Mapping) and dataset and all(isinstance(key, str) for key in dataset):
        dataset = Columns(dataset, name)
    elif hasattr(dataset, "to_csv") and not hasattr(dataset, "features"):
        raise InputError(f"{name}: a frame is no dataset. Give its features and targets as arrays")
    elif not (isinstance(dataset, Sized) and hasattr(dataset, "__getitem__")):
        kind = type(dataset).__name__
        raise InputError(f"{name}: give a dataset with a length and an index, and not a {kind}")
    return Examples(dataset, size, collate)


def collate_lists(examples: list[Any]) -> Any:
    """For Hugging Face's datasets, whose ids are lists. PyTorch's would put the batch second."""
    if not isinstance(examples[0], Mapping):
        return default_collate(examples)
    batch: dict[str, Any] = {}
    for name in examples[0]:
        values = [example[name] for example in examples]
        if isinstance(values[0], list) and _is_numeric(np.asarray(values[0][:1])):
            if len({len(own) for own in values}) > 1:
                raise InputError(f"{name!r} differs in length. Pad it, or give collate")
            values = [torch.tensor(own) for own in values]
        is_text = isinstance(values[0], str | list | None)
        batch |= {} if is_text else {name: default_collate(values)}
    return batch


def fingerprint(all_examples: Iterable[Examples]) -> str:
    """Of those made of tensors. Any other may be slow to read, or differ each time."""
    digest = hashlib.sha256()
    for examples in all_examples:
        dataset = examples.dataset
        columns = dataset.tensors if type(dataset) is TensorDataset else ()
        for column in dataset.columns.values() if isinstance(dataset, Columns) else columns:
            if isinstance(column, Tensor) and column.layout is torch.strided and column.numel():
                values = column.detach().cpu().flatten().contiguous()
                digest.update(values.view(torch.uint8).numpy().data)
    return digest.hexdigest()


def _is_numeric(column: Any) -> bool:
    return isinstance(column, np.ndarray) and column.dtype.kind in "biuf"


def _tensor(column: Any, name: str) -> Tensor:
    if isinstance(column, Tensor):
        return column
    if not _is_numeric(column):
        raise InputError(f"{name}: an array of {column.dtype} is no tensor. Give numbers")
    # NumPy's reals are doubles by default, and a module's are not.
    dtype = torch.get_default_dtype() if column.dtype.kind == "f" else None
    return torch.tensor(np.ascontiguousarray(column), dtype=dtype)
