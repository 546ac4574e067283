"""Runs Flower's apps and clients, unchanged, through the protocol."""

from ._trainer import Trainer

__all__ = ["Trainer"]
