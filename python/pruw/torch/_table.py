"""Embeddings as the `rows` part: finding the rows that a user needs, and training on just those."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any

import torch
from torch import Tensor, nn
from torch.utils.hooks import RemovableHandle

from .._native import InputError
from ._batches import Forward
from ._examples import Examples
from ._state import State


class Table:
    def __init__(self, module: nn.Module, state: State, forward: Forward) -> None:
        self._module, self._state, self._forward = module, state, forward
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

    def wanted(self, user: int, own: Examples) -> list[int]:
        """Example by example in a random order, so that those which fit are whole."""
        if user not in self._uses:
            self._uses[user] = self._find_uses(user, own)
        examples, rows = self._uses[user]
        places = torch.randperm(len(own.members()))[examples]
        return list(dict.fromkeys(rows[places.argsort(stable=True)].tolist()))

    def usable(self, user: int, members: Tensor, rows: Sequence[int]) -> Tensor:
        """Those of a user's examples of whose rows it got more than half."""
        (examples, used), count = self._uses[user], len(members)
        is_seated = torch.isin(used, torch.tensor(rows, dtype=torch.long))
        needed, seated = (own.bincount(minlength=count) for own in (examples, examples[is_seated]))
        return members[(2 * seated > needed) | (needed == 0)]

    @contextmanager
    def narrowed(self, rows: Sequence[int]) -> Iterator[None]:
        """Each embedding has only `rows`, and a last row of zeros that stands for all others."""
        with ExitStack() as stack:
            for name, embedding in zip(self.names, self._embeddings, strict=True):
                for attribute in ("weight", "padding_idx"):
                    stack.callback(setattr, embedding, attribute, getattr(embedding, attribute))
                lookup = _Lookup(embedding, rows, name in self._state.paddings)
                zeros = embedding.weight.new_zeros(len(rows) + 1, embedding.embedding_dim)
                embedding.weight = nn.Parameter(zeros)
                stack.enter_context(_intercepting(embedding, lookup.before))
                stack.enter_context(embedding.register_forward_hook(lookup.after, prepend=True))
            yield

    @torch.no_grad()
    def _find_uses(self, user: int, own: Examples) -> Tensor:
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
        with ExitStack() as stack, torch.random.fork_rng(devices=[]):
            for embedding in self._embeddings:
                stack.enter_context(_intercepting(embedding, note))
            # So that what is found does not depend on the turn that first asks.
            torch.default_generator.manual_seed(user)
            for chosen in own.cut(own.members()):
                size = len(chosen)
                self._forward(own.fetch(chosen))
                start += size
        return torch.cat(uses, dim=1)


class _Lookup:
    """Renumbers ids for a narrowed embedding. Outside a lookup, its `padding_idx` is its own."""

    def __init__(self, embedding: Any, rows: Sequence[int], keeps_padding: bool) -> None:
        self._known, self._places = torch.tensor([*rows, torch.iinfo(torch.long).max]).sort()
        self._last, self._own_index = len(rows), embedding.padding_idx
        self._padding = embedding.weight[self._own_index].detach() if keeps_padding else None
        self._is_padding = torch.tensor(False)

    def before(self, embedding: Any, ids: Tensor, offsets: Tensor | None) -> Tensor:
        asked = ids.to("cpu", torch.long).contiguous()
        at = torch.searchsorted(self._known, asked)
        is_seated = self._known[at] == asked
        if self._padding is not None:
            self._is_padding = asked == self._own_index
            is_seated &= ~self._is_padding
        embedding.padding_idx = self._last
        return self._places[at].where(is_seated, self._last).to(ids)

    def after(self, embedding: Any, _: Any, found: Tensor) -> Tensor:
        embedding.padding_idx = self._own_index
        # A bag leaves its padding out.
        if self._padding is None or isinstance(embedding, nn.EmbeddingBag):
            return found
        return self._padding.where(self._is_padding.to(found.device).unsqueeze(-1), found)


def _intercepting(
    embedding: nn.Module, change: Callable[[Any, Tensor, Any], Tensor]
) -> RemovableHandle:
    """Passes the ids of every lookup through `change`, with the offsets of any bags."""

    def hook(embedding: nn.Module, arguments: Any, named: Any) -> tuple[Any, Any]:
        given = dict(zip(("input", "offsets"), arguments, strict=False)) | named
        is_bag = isinstance(embedding, nn.EmbeddingBag)
        ids = change(embedding, given["input"], given.get("offsets") if is_bag else None)
        if arguments:
            return (ids, *arguments[1:]), named
        return arguments, {**named, "input": ids}

    return embedding.register_forward_pre_hook(hook, with_kwargs=True)
