"""The global random generators, which other people's training code draws from."""

import os
import random
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

Result = TypeVar("Result")


@dataclass
class _Loan:
    returns: ExitStack
    devices: list[Any] = field(default_factory=list)
    """The kinds whose generators `returns` will put back."""


_lock = threading.RLock()
_loans: list[_Loan] = []


def seed(value: int) -> None:
    """Only within `borrowed`."""
    random.seed(value)
    np.random.seed(value)
    if torch := sys.modules.get("torch"):
        # `torch.manual_seed` is far slower, and also queues a seed for devices that are not in use.
        torch.default_generator.manual_seed(value)
        for kind in _devices_in_use():
            getattr(kind, "manual_seed_all", kind.manual_seed)(value)


def seeded(value: int, work: Callable[[], Result]) -> Result:
    """Does `work` with all generators seeded. If it is the first to import PyTorch or to use a
    device, it has drawn from one that nobody could seed, and so is done again."""
    while True:
        known = "torch" in sys.modules, _devices_in_use()
        with borrowed():
            seed(value)
            result = work()
        if known == ("torch" in sys.modules, _devices_in_use()):
            return result


@contextmanager
def borrowed() -> Iterator[None]:
    """Afterwards the caller's own draws go on as if there had been no run.

    Runs on other threads wait their turn, since they would draw each other's numbers.
    """
    with _lock, ExitStack() as stack:
        stack.callback(random.setstate, random.getstate())
        stack.callback(np.random.set_state, np.random.get_state())
        if torch := sys.modules.get("torch"):
            stack.callback(torch.set_rng_state, torch.get_rng_state())
        _loans.append(_Loan(stack))
        stack.callback(_loans.pop)
        _devices_in_use()
        yield


def _devices_in_use() -> list[Any]:
    """A device may come into use during a run, so its generators are borrowed when it is seen."""
    if not (torch := sys.modules.get("torch")):
        return []
    lazy = (getattr(torch, name, None) for name in ("cuda", "xpu"))
    kinds = [kind for kind in lazy if kind is not None and kind.is_initialized()]
    kinds += [torch.mps] if torch.backends.mps.is_available() else []
    for loan in _loans:
        for kind in kinds:
            if kind in loan.devices:
                continue
            loan.devices.append(kind)
            if hasattr(kind, "get_rng_state_all"):
                loan.returns.callback(kind.set_rng_state_all, kind.get_rng_state_all())
            else:
                loan.returns.callback(kind.set_rng_state, kind.get_rng_state())
    return kinds


def _free_lock() -> None:
    """In a forked child, the thread that held it is gone."""
    global _lock
    _lock = threading.RLock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_free_lock)
