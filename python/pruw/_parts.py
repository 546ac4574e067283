"""From patterns to the part of each tensor."""

import re
from collections.abc import Mapping, Sequence

from ._native import InputError
from ._results import some_of

PARTS = ("shared", "submodel", "rows", "local")


def assign(patterns: Mapping[str, str], tensors: Mapping[str, Sequence[str]]) -> dict[str, str]:
    """`tensors` has, for each, all the names by which a pattern may reach it."""
    if not isinstance(patterns, Mapping):
        raise InputError('parts: give a dict, such as {"trunk.*": "shared"}')
    parts = dict.fromkeys(tensors, "submodel")
    for pattern, part in patterns.items():
        if part not in PARTS:
            raise InputError(f"parts: {part!r} is no part. Choose from {some_of(PARTS)}")
        wild = re.escape(str(pattern)).replace(r"\*", ".*").replace(r"\?", ".")
        matches = re.compile(wild + r"(\..*)?", re.DOTALL).fullmatch
        reached = [tensor for tensor, names in tensors.items() if any(map(matches, names))]
        if not reached:
            known = some_of(list(tensors))
            raise InputError(f"parts: {pattern!r} matches no tensor. The tensors are {known}")
        parts.update(dict.fromkeys(reached, part))
    return parts
