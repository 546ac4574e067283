"""The global random generators, which other people's training code draws from."""

import random
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import numpy as np

_LOCK = threading.RLock()


def seed(value: int) -> None:
    random.seed(value)
    np.random.seed(value)
    if torch := sys.modules.get("torch"):
        # The general call is far slower, since it also queues a seed for every kind of device.
        is_on_cpu = not (torch.cuda.is_initialized() or torch.backends.mps.is_available())
        (torch.default_generator if is_on_cpu else torch).manual_seed(value)


@contextmanager
def borrowed() -> Iterator[None]:
    """Afterwards the caller's own draws go on as if there had been no run.

    Runs on other threads wait their turn, since they would draw each other's numbers.
    """
    with _LOCK, ExitStack() as stack:
        stack.callback(random.setstate, random.getstate())
        stack.callback(np.random.set_state, np.random.get_state())
        if torch := sys.modules.get("torch"):
            stack.callback(torch.set_rng_state, torch.get_rng_state())
        yield
