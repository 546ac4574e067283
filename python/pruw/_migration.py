"""How earlier releases listed a trainer's tensors, which their stored runs go by."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

Arrays = Mapping[str, NDArray[Any]]
Listing = list[tuple[str, tuple[int, ...], str, list[float]]]
"""Each tensor's name, shape and part, and the units of its values unless all are 1."""

_LARGEST_STORED = 16_383


def with_units(parts: Mapping[str, str], first: Arrays, moves: Arrays) -> Listing:
    """As with scenarios of format 3, when an adapter chose the units of its statistics."""
    listing = []
    for name, part in parts.items():
        if name in first:
            has_units = name in moves and part in ("shared", "submodel")
            units = _units(first[name], moves[name]) if has_units else []
            listing.append((name, np.shape(first[name]), part, units))
    return listing


def with_constants(parts: Mapping[str, str], first: Arrays, constants: Arrays) -> Listing:
    """As with format 2, which stored every buffer that the fixed point could hold."""
    stored = {name: own for name, own in constants.items() if np.all(abs(own) <= _LARGEST_STORED)}
    stored.update(first)
    return [(name, stored[name].shape, part, []) for name, part in parts.items() if name in stored]


def _units(first: NDArray[Any], moves: NDArray[Any]) -> list[float]:
    needed = np.nan_to_num(np.maximum(4 * np.abs(moves), np.abs(first) / 4096), posinf=1)
    units = np.asarray(2 ** np.ceil(np.log2(needed.clip(1, 1e30))), np.float32)
    return list(units.ravel().tolist()) if (units > 1).any() else []
