"""Which model each set of test examples is for."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .._native import InputError
from .._results import some_of
from .._trainer import User
from ._batches import TARGETS


def by_owner(test: Any, users: Sequence[User], has_local: bool) -> dict[str | int, Any]:
    """Each dataset, by the name of its submodel or the index of its user."""
    names = dict.fromkeys(user.submodel for user in users)
    if not isinstance(test, Mapping) or _is_columns(test, names):
        return dict.fromkeys(names, test)
    # Submodels may be named by numbers. Then numbers name them, unless one does not.
    are_names = all(str(key) in names for key in test)
    if are_names and has_local and not all(isinstance(key, str) for key in test):
        raise InputError(
            "test: its keys could be users or submodels. For submodels, write them as text. "
            "For users, give the submodels names that are no numbers"
        )
    tests: dict[str | int, Any] = {}
    for key, dataset in test.items():
        if are_names or key in names:
            tests[str(key)] = dataset
        elif isinstance(key, int | np.integer) and 0 <= key < len(users):
            tests[int(key)] = dataset
        else:
            known = some_of(list(names))
            raise InputError(f"test: {key!r} is no user's index, nor one of the submodels {known}")
    return tests


def _is_columns(test: Mapping[Any, Any], submodels: Mapping[str, None]) -> bool:
    return any(name in test and name not in submodels for name in (*TARGETS, "input_ids"))
