"""An emulator of private federated submodel learning.

>>> import pruw
>>> run = pruw.run("private", {"data.source": "synthetic", "rounds": 10})
>>> run.summary["quality"]["final"] > 0.8
True

To train a model of your own, pass a `pruw.torch.Trainer`, a `pruw.flower.Trainer`, or a subclass
of `pruw.Trainer`. `pruw.protocol` has the basic scheme without the emulator.
"""

import importlib
from types import ModuleType
from typing import TYPE_CHECKING

from . import protocol
from ._commands import audit, plan, resume, run
from ._host import Stop
from ._native import InputError, RunError, __version__, sentences
from ._results import Run, Snapshot
from ._sweep import Sweep, sweep
from ._trainer import Trainer, Turn, User

if TYPE_CHECKING:
    from . import flower as flower
    from . import torch as torch

__all__ = [
    "InputError",
    "Run",
    "RunError",
    "Snapshot",
    "Stop",
    "Sweep",
    "Trainer",
    "Turn",
    "User",
    "__version__",
    "audit",
    "plan",
    "protocol",
    "resume",
    "run",
    "sentences",
    "sweep",
]


def __getattr__(name: str) -> ModuleType:
    """The extras are imported on first use."""
    if name in ("flower", "torch"):
        return importlib.import_module(f".{name}", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
