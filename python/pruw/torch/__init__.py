"""Trains any `torch.nn.Module` through the protocol."""

try:
    import torch as _  # noqa: F401
except ModuleNotFoundError as error:
    raise ModuleNotFoundError("pruw.torch needs PyTorch: pip install 'pruw[torch]'") from error

from ._trainer import Trainer

__all__ = ["Trainer"]
