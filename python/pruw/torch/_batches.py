"""From a batch to a module's arguments and its targets."""

import copy
import inspect
from collections.abc import Callable, Mapping, MutableMapping
from typing import Any, cast

from torch import Tensor, nn
from torch.nn.utils.rnn import PackedSequence

from .._native import InputError
from .._warnings import Warnings
from ._outputs import Outputs

TARGETS = ("labels", "label")
"""The names of a target in a dict or a named tuple. The first that is there counts."""


class Forward:
    """Calls a module as its signature asks."""

    def __init__(self, module: nn.Module, warn: Warnings) -> None:
        self._module, self._warn = module, warn
        self._device = next(module.parameters()).device
        parameters = inspect.signature(unwrapped(module).forward).parameters.values()
        self._names = {parameter.name for parameter in parameters}
        self._takes_any = any(own.kind is own.VAR_KEYWORD for own in parameters)
        models: list[Any] = [own for own in module.modules() if hasattr(own, "main_input_name")]
        self.is_hugging_face = bool(models)
        writers = [own for own in models if getattr(own, "can_generate", bool)()]
        self.generates = bool(writers)
        self._is_causal = any(not getattr(own.config, "is_encoder_decoder", 0) for own in writers)

    def __call__(self, batch: Any) -> Outputs:
        batch = with_tensors(batch, lambda tensor: tensor.to(self._device))
        targets = targets_of(batch)
        if isinstance(batch, Mapping):
            inputs, named = self._arguments(dict(batch))
        else:
            inputs, named = target_last(batch)[:-1], {}
        others = [value for name, value in named.items() if name not in TARGETS]
        return Outputs(
            raw=self._module(*inputs, **named),
            targets=targets,
            got_targets=len(others) < len(named),
            is_causal=self._is_causal if self.is_hugging_face else None,
            inputs=[*inputs, *others],
        )

    def _arguments(self, batch: dict[str, Any]) -> tuple[list[Any], dict[str, Any]]:
        wants_labels = "labels" in self._names or self._takes_any and self.is_hugging_face
        if wants_labels and "label" not in self._names and "label" in batch:
            batch.setdefault("labels", batch.pop("label"))
        if self._takes_any:
            return [], batch
        named = {name: value for name, value in batch.items() if name in self._names}
        left = [name for name in batch if name not in named and name not in TARGETS]
        tensors = [name for name in left if isinstance(batch[name], Tensor)]
        if len(tensors) == 1 and named.keys() <= set(TARGETS):
            return [batch[tensors[0]]], named
        for name in tensors:
            self._warn(f"the module's forward has no argument {name!r}, so that is not used")
        return [], named


def unwrapped(module: nn.Module) -> nn.Module:
    """A wrapper has one child, and hands it whatever it gets. peft's also say what they wrap."""
    if hasattr(type(module), "get_base_model"):
        return unwrapped(cast(Any, module).get_base_model())
    children = list(module.children())
    kinds = [own.kind for own in inspect.signature(module.forward).parameters.values()]
    hands_on = kinds == [inspect.Parameter.VAR_POSITIONAL, inspect.Parameter.VAR_KEYWORD]
    is_compiled = hasattr(module, "_orig_mod")
    return unwrapped(children[0]) if len(children) == 1 and (hands_on or is_compiled) else module


def targets_of(batch: Any) -> Any:
    if isinstance(batch, Mapping):
        return next((batch[name] for name in TARGETS if name in batch), None)
    if not isinstance(batch, list | tuple) or len(batch) < 2:
        raise InputError("an example must be a tuple of inputs and then a target, or a dict")
    return target_last(batch)[-1]


def target_last(example: Any) -> list[Any]:
    """A named tuple may have its target anywhere."""
    values, fields = list(example), getattr(example, "_fields", ())
    if name := next((name for name in (*TARGETS, "target", "y") if name in fields), None):
        values.append(values.pop(fields.index(name)))
    return values


def with_tensors(value: Any, change: Callable[[Any], Any]) -> Any:
    """`value` with each tensor in it changed. Its containers keep their types."""
    if isinstance(value, Tensor | PackedSequence):
        return change(value)
    if isinstance(value, Mapping):
        changed = copy.copy(value) if isinstance(value, MutableMapping) else {}
        for name, item in value.items():
            changed[name] = with_tensors(item, change)
        return changed
    if isinstance(value, list | tuple):
        items = [with_tensors(item, change) for item in value]
        return type(value)(*items) if hasattr(value, "_fields") else type(value)(items)
    return value
