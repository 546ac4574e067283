"""Which of a module's tensors are stored, and moving them in and out."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import torch
from numpy.typing import NDArray
from torch import Tensor, nn

from .. import _parts
from .._native import InputError
from ._batches import unwrapped


class State:
    """Tensors are looked up by name each time, since a module may replace them as it runs."""

    def __init__(self, module: nn.Module, patterns: Mapping[str, str]) -> None:
        self._module = module
        self.aliases: dict[str, list[str]] = {}
        """For each stored tensor, its keys in a `state_dict`. Tied weights have several."""
        self._places: dict[str, tuple[nn.Module, str]] = {}
        self._frozen: list[nn.Module] = []

        reached_by, first_names = dict[str, list[str]](), dict[int, str]()
        inner = unwrapped(module)
        wrapping = next(f"{path}." for path, own in module.named_modules() if own is inner)
        for name, tensor in module.state_dict(keep_vars=True).items():
            if nn.parameter.is_lazy(tensor):
                raise InputError(f"{name!r} has no shape yet. Run the module on a batch first")
            path, _, attribute = name.rpartition(".")
            if not isinstance(tensor, Tensor) or not self._changes(tensor, path):
                continue
            self._places[name] = module.get_submodule(path), attribute
            if tensor.is_complex():
                raise InputError(f"{name!r} is complex. Store its two parts as real tensors")
            if tensor.layout is not torch.strided:
                raise InputError(f"{name!r} is sparse. Make it dense, or let it need no gradients")
            if not tensor.is_floating_point():
                continue
            first = first_names.setdefault(id(tensor), name)
            self.aliases.setdefault(first, []).append(name)
            reached_by.setdefault(first, []).append(name)
            if not isinstance(tensor, nn.Parameter):
                siblings = self._places[name][0].named_parameters(path, recurse=False)
                reached_by[first] += [sibling for sibling, _ in siblings][:1]
        if not any(parameter.requires_grad for parameter in module.parameters()):
            raise InputError(
                "no parameter of the module needs gradients, so nothing can be trained"
            )
        for names in reached_by.values():
            names += [name.removeprefix(wrapping).replace("_orig_mod.", "") for name in names]
        self.parts = _parts.assign(patterns, reached_by)
        self.buffers = [
            name for name in self.parts if not isinstance(self.tensor(name), nn.Parameter)
        ]
        """Those of floats, which are stored unless they are constants."""
        self.normalises_batches = any(name.endswith("running_var") for name in self.parts)
        self._named = set(patterns)
        self._first: dict[str, Tensor] = {}
        self._unstored = [
            name
            for name, _ in module.named_buffers()
            if not any(name in aliases for aliases in self.aliases.values())
        ]
        for name in self._unstored:
            path, _, attribute = name.rpartition(".")
            self._places[name] = module.get_submodule(path), attribute
        self.choose(moves={})

    def choose(self, moves: Mapping[str, Tensor]) -> None:
        """Takes a buffer for a constant if training is known not to move it."""
        still = (name for name, move in moves.items() if not move.any() and name not in self._named)
        self.constants = {name: _numpy(self.tensor(name)) for name in still}
        self._stored = [name for name in self.parts if name not in self.constants]
        self.statistics = {
            name: _numpy(moves.get(name, torch.zeros_like(self.tensor(name))))
            for name in self.buffers
            if name not in self.constants
        }
        self.paddings = {
            name: index
            for name in self._stored
            if len(self.aliases[name]) == 1
            if isinstance(owner := self.owner(name), nn.Embedding | nn.EmbeddingBag)
            if (index := owner.padding_idx) is not None and self._places[name][1] == "weight"
        }
        """The row of each embedding that no training changes, and so no noise may."""

    def owner(self, name: str) -> nn.Module:
        return self._places[name][0]

    def tensor(self, name: str) -> Tensor:
        tensor: Tensor = getattr(*self._places[name])
        return tensor

    def first(self) -> dict[str, NDArray[Any]]:
        return {name: _numpy(self._first.get(name, self.tensor(name))) for name in self._stored}

    def store(self, tensors: dict[str, NDArray[Any]], narrowed: Collection[str]) -> None:
        """The reverse of `load`. A row of padding stays as it came, and so is no update."""
        self.check_shapes()
        for name in self._stored:
            values = _numpy(self.tensor(name))
            if name not in narrowed and (row := self.paddings.get(name)) is not None:
                values = values.copy()
                values[row] = tensors[name][row]
            tensors[name] = values

    @torch.no_grad()
    def load(self, tensors: Mapping[str, NDArray[Any]], narrowed: Collection[str] = ()) -> None:
        for name, values in tensors.items():
            self.tensor(name).copy_(_valid(name, torch.from_numpy(values)))
            if name not in narrowed and (row := self.paddings.get(name)) is not None:
                self.tensor(name)[row] = self._first.get(name, self.tensor(name))[row]
        # Or what a user leaves in them would reach the next one, round the protocol.
        self.reset([*self._unstored, *self.constants])

    def reset_buffers(self) -> None:
        self.reset([*self._unstored, *self.buffers])

    def check_shapes(self) -> None:
        """A buffer that may be stored must keep its shape."""
        for name in self.buffers:
            now, first = self.tensor(name), self._first[name]
            if now is None or now.shape != first.shape:
                setattr(*self._places[name], first.clone())
                raise InputError(
                    f"module: the buffer {name!r} changes its shape. If it is a cache, register "
                    "it with persistent=False. If not, give it its final shape first"
                )

    def losses(self) -> Iterator[str]:
        """What a turn has changed that will not last."""
        for name in filter(self._has_changed, self.constants):
            yield f"{name!r} was taken for a constant, but changes. To store it, name it in parts"
        counters = (name for name in self._unstored if not self._is_float(name))
        for name in filter(self._has_changed, counters):
            if not name.endswith("num_batches_tracked"):
                yield f"{name!r} changes, but starts anew in each turn. To store it, use floats"

    def set_training(self) -> None:
        self._module.train()
        for frozen in self._frozen:
            frozen.training = False

    def state_dict(self, tensors: Mapping[str, NDArray[Any]]) -> dict[str, Any]:
        whole = self._module.state_dict()
        for name, aliases in self.aliases.items():
            if name in self.buffers and name not in tensors:
                continue
            values = _valid(name, torch.tensor(tensors[name])).to(whole[name])
            if (row := self.paddings.get(name)) is not None:
                values[row] = whole[name][row]
            whole.update(dict.fromkeys(aliases, values))
        return whole

    @contextmanager
    def borrowed(self) -> Iterator[None]:
        """Leaves the module as it was."""
        names, modules = [*self.parts, *self._unstored], list(self._module.modules())
        self._first = {name: self.tensor(name).detach().clone() for name in names}
        modes = [module.training for module in modules]
        try:
            yield
        finally:
            self.reset()
            self._first = {}
            for module, mode in zip(modules, modes, strict=True):
                module.training = mode
            self._module.zero_grad()

    def reset(self, names: Iterable[str] | None = None) -> None:
        """Gives those tensors their first values again. By default all."""
        for name in self._first if names is None else names:
            now, first = self.tensor(name), self._first.get(name)
            # A buffer that has changed its shape is a cache, which its module keeps track of.
            if first is not None and now is not None and now.shape == first.shape:
                # An expanded tensor cannot be written to, so it cannot have changed.
                if now.layout is torch.strided and 0 not in now.stride():
                    now.detach().copy_(first)

    def _is_float(self, name: str) -> bool:
        return name in self._first and self._first[name].is_floating_point()

    def _has_changed(self, name: str) -> bool:
        first, now = self._first.get(name), self.tensor(name)
        if first is None or now is None or now.layout is not torch.strided:
            return False
        return not first.equal(now)

    def _changes(self, tensor: Tensor, path: str) -> bool:
        if isinstance(tensor, nn.Parameter):
            return tensor.requires_grad
        if self._is_frozen(path):
            # It keeps the statistics that it came with, in training too.
            owner = self._module.get_submodule(path)
            self._frozen += [owner] if getattr(owner, "track_running_stats", False) else []
            return False
        if tensor.layout is not torch.strided:
            return False
        return not tensor.is_floating_point() or bool(tensor.isfinite().all())

    def _is_frozen(self, path: str) -> bool:
        """A module without parameters is as the one that holds it."""
        parameters = list(self._module.get_submodule(path).parameters())
        if parameters or not path:
            return not any(parameter.requires_grad for parameter in parameters)
        return self._is_frozen(path.rpartition(".")[0])


def _numpy(tensor: Tensor) -> NDArray[Any]:
    return tensor.detach().to("cpu", torch.float32).numpy()


def _valid(name: str, values: Tensor) -> Tensor:
    """A round with more writers than expected overshoots, and so does noise."""
    return values.clamp(min=0) if name.endswith("running_var") else values
