"""Embeddings as the `rows` part: finding the rows that a user needs, and training on just those."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any

import torch
from torch import Tensor, nn

from .._native import InputError
from ._batches import Batches, forward
from ._state import State


class Table:
    def __init__(self, module: nn.Module, state: State) -> None:
        self._module = module
        self.names = [name for name, part in state.parts.items() if part == "rows"]
        self._embeddings: list[nn.Embedding | nn.EmbeddingBag] = []
        for name in self.names:
            owner = state.owner(name)
            is_tied = any(state.owner(alias) is not owner for alias in state.aliases[name])
            if is_tied or not isinstance(owner, nn.Embedding | nn.EmbeddingBag):
                raise InputError(
                    f"parts: {name!r} cannot be rows. That takes the weight of an nn.Embedding or "
                    "an nn.EmbeddingBag that is tied to no other"
                )
            self._embeddings.append(owner)
        self._uses: dict[int, Tensor] = {}

    def wanted(self, user: int, dataset: Any, batches: Batches) -> list[int]:
        """Example by example in a random order, so that those which fit are whole."""
        if user not in self._uses:
            self._uses[user] = self._find_uses(user, dataset, batches)
        examples, rows = self._uses[user]
        places = torch.randperm(len(dataset))[examples]
        return list(dict.fromkeys(rows[places.argsort(stable=True)].tolist()))

    def usable(self, user: int, count: int, rows: Sequence[int]) -> Tensor:
        """Those of a user's `count` examples of whose rows it got more than half."""
        examples, used = self._uses[user]
        is_seated = torch.isin(used, torch.tensor(rows, dtype=torch.long))
        needed, seated = (own.bincount(minlength=count) for own in (examples, examples[is_seated]))
        return ((2 * seated > needed) | (needed == 0)).nonzero().flatten()

    @contextmanager
    def narrowed(self, rows: Sequence[int]) -> Iterator[None]:
        """Each embedding has only `rows`, and a last row of zeros that stands for all others."""
        known, places = torch.tensor([*rows, torch.iinfo(torch.long).max]).sort()

        def renumber(_: nn.Module, ids: Tensor, offsets: Tensor | None) -> Tensor:
            asked = ids.to("cpu", torch.long).contiguous()
            at = torch.searchsorted(known, asked)
            return places[at].where(known[at] == asked, len(rows)).to(ids)

        with ExitStack() as stack:
            for embedding in self._embeddings:
                for attribute in ("weight", "padding_idx"):
                    stack.callback(setattr, embedding, attribute, getattr(embedding, attribute))
                zeros = embedding.weight.new_zeros(len(rows) + 1, embedding.embedding_dim)
                embedding.weight, embedding.padding_idx = nn.Parameter(zeros), len(rows)
            stack.enter_context(self._intercepting(renumber))
            yield

    @torch.no_grad()
    def _find_uses(self, user: int, dataset: Any, batches: Batches) -> Tensor:
        """Examples, above the rows that they use. A pass over the data finds them."""
        uses, start, size = [torch.zeros(2, 0, dtype=torch.long)], 0, 0

        def note(embedding: Any, ids: Tensor, offsets: Tensor | None) -> Tensor:
            rows = ids.to("cpu", torch.long).flatten()
            if len(strays := rows[(rows < 0) | (rows >= len(embedding.weight))]):
                name = self.names[self._embeddings.index(embedding)]
                raise InputError(
                    f"user {user} has the id {int(strays[0])}, which is out of range for {name!r}, "
                    f"whose rows go from 0 to {len(embedding.weight) - 1}"
                )
            bags, count = torch.arange(len(rows)), len(rows)
            if offsets is not None:
                bags = torch.searchsorted(offsets.to("cpu", torch.long), bags, right=True) - 1
                count = len(offsets) - embedding.include_last_offset
            # Exact if the first dimension is the batch's, and an even spread if not.
            examples = start + bags.clamp(0, count - 1) * size // max(count, 1)
            padding = -1 if embedding.padding_idx is None else embedding.padding_idx
            uses.append(torch.stack([examples, rows])[:, rows != padding])
            return ids

        self._module.eval()
        with self._intercepting(note), torch.random.fork_rng(devices=[]):
            # So that what is found does not depend on the turn that first asks.
            torch.default_generator.manual_seed(user)
            for size, batch in batches.of(dataset):
                forward(self._module, batch)
                start += size
        return torch.cat(uses, dim=1)

    @contextmanager
    def _intercepting(self, change: Callable[[Any, Tensor, Any], Tensor]) -> Iterator[None]:
        """Passes the ids of every lookup through `change`, with the offsets of any bags."""

        def hook(embedding: nn.Module, arguments: Any, named: Any) -> tuple[Any, Any]:
            given = dict(zip(("input", "offsets"), arguments, strict=False)) | named
            is_bag = isinstance(embedding, nn.EmbeddingBag)
            ids = change(embedding, given["input"], given.get("offsets") if is_bag else None)
            if arguments:
                return (ids, *arguments[1:]), named
            return arguments, {**named, "input": ids}

        with ExitStack() as stack:
            for embedding in self._embeddings:
                stack.enter_context(embedding.register_forward_pre_hook(hook, with_kwargs=True))
            yield
