"""The basic scheme without the emulator: a private read and write over any transport.

Every message is bytes, and there is one for each database. Databases and submodels count from 0.
Randomness comes from the operating system. Bad input raises `pruw.InputError`, and changes nothing.

>>> terms = Terms(databases=4, submodels=2, length=2)
>>> databases = [Database(terms, n, own) for n, own in enumerate(terms.deal([[0, 1], [2, 3]]))]
>>> reading, queries = terms.read(submodel=1)
>>> values, writing = reading.finish([d.answer(query) for d, query in zip(databases, queries)])
>>> tickets = [d.stage(update) for d, update in zip(databases, writing.write(values / 2))]
>>> packs = [database.close([tickets[0]]) for database in databases]
>>> relays = [d.relay([sent[n] for sent in packs]) for n, d in enumerate(databases)]
>>> for n, database in enumerate(databases):
...     database.commit([sent[n] for sent in relays])
>>> terms.rebuild([database.shares() for database in databases]).tolist()
[[0.0, 1.0], [3.0, 4.5]]
"""

import operator
from collections.abc import Callable, Iterable, Sequence
from dataclasses import astuple, dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._native import InputError, Q
from ._request import count

__all__ = ["Database", "Q", "Reading", "Terms", "Writing", "first_leak"]


@dataclass(frozen=True)
class Terms:
    """What all parties agree on. It takes 2 * `collusion` + `coding` databases.

    With `collusion` more, reads have spare answers. Values are multiples of 2^-16 within ±8,191,
    or ±16,383 without resharing.
    """

    databases: int
    submodels: int
    length: int
    collusion: int = 1
    """How many databases may pool what they see."""
    coding: int = 1
    """Each database stores the model's size over this."""

    reshare: bool = True
    """False is the paper's scheme, on `collusion` databases more, with `Database.apply`."""

    def __post_init__(self) -> None:
        for name in ["databases", "submodels", "length", "collusion", "coding"]:
            object.__setattr__(self, name, count(name, getattr(self, name)))
        if not isinstance(self.reshare, bool):
            raise InputError(f"reshare: give True or False, and not {self.reshare!r:.80}")
        self._fitted()

    def deal(self, model: ArrayLike) -> list[bytes]:
        """Each database's shares of `model`, which has a row for each submodel."""
        return self._fitted().deal(_reals("model", model, dimensions=2))

    def read(self, submodel: int) -> tuple["Reading", list[bytes]]:
        """Begins a read, and gives a query for each database."""
        secret, queries = self._fitted().read(count("submodel", submodel, least=0))
        return Reading(secret), queries

    def rebuild(self, shares: Iterable[bytes]) -> NDArray[np.float64]:
        """The model, from the shares of all databases or of enough of them."""
        return self._fitted().rebuild(_messages("shares", shares))

    def _fitted(self) -> _native.Terms:
        return _native.Terms(*astuple(self))


class Database:
    """The one at `index`, with its `shares` from `Terms.deal` or from `Database.shares`."""

    def __init__(self, terms: Terms, index: int, shares: bytes) -> None:
        if not isinstance(terms, Terms):
            raise InputError(f"terms: give a protocol.Terms, and not {terms!r:.80}")
        index = count("index", index, least=0)
        self._own = _native.Database(terms._fitted(), index, _message("shares", shares))

    def answer(self, query: bytes) -> bytes:
        return self._own.answer(_message("query", query))

    def stage(self, update: bytes) -> int:
        """Keeps an update for a commit. Gives the write's name, the same at every database."""
        return self._own.stage(_message("update", update))

    def close(self, names: Iterable[int]) -> list[bytes]:
        """Begins to commit writes that all have staged, and gives packs for each database."""
        given = list(names) if isinstance(names, Iterable) else [None]
        if not all(isinstance(name, int | np.integer) and 0 <= name < 2**64 for name in given):
            raise InputError("names: give a list of the numbers that `stage` returned")
        return self._own.close([int(name) for name in given if name is not None])

    def relay(self, packs: Iterable[bytes]) -> list[bytes]:
        """Takes every database's packs for this one, and gives a relay for each database."""
        return self._own.relay(_messages("packs", packs))

    def commit(self, relays: Iterable[bytes]) -> None:
        """Takes every database's relay for this one. Once one has committed, all must."""
        self._own.commit(_messages("relays", relays))

    def apply(self, update: bytes) -> None:
        """Without resharing, adds an update. One that it has applied already is refused."""
        self._own.apply(_message("update", update))

    def shares(self) -> bytes:
        """What it holds, for `Terms.rebuild` or for a restart. Staged writes are not in it."""
        return self._own.shares()


class Reading:
    """A user's secret between its queries and their answers. It serves once."""

    def __init__(self, secret: _native.Reading) -> None:
        self._secret = secret

    def finish(self, answers: Iterable[bytes]) -> tuple[NDArray[np.float64], "Writing"]:
        """The submodel, from every database's answer in any order."""
        values, secret = self._secret.finish(_messages("answers", answers))
        return values, Writing(secret)


class Writing:
    """A user's secret between its read and its write. It serves once."""

    def __init__(self, secret: _native.Writing) -> None:
        self._secret = secret

    def write(self, delta: ArrayLike) -> list[bytes]:
        """An update for each database, which adds `delta` to the submodel that was read."""
        return self._secret.write(_reals("delta", delta, dimensions=1))


def first_leak(
    view: Callable[[list[int], list[int]], Iterable[Iterable[int]]],
    secret: int,
    noise: int,
    coalition: int = 1,
) -> list[int] | None:
    """The first `coalition` of so many databases that learns anything of a secret, or None.

    `view` takes so many symbols of `secret` and of uniform `noise`, and gives a list of symbols for
    each database. Those are taken modulo `Q`, and must then be linear but for constants.
    """
    if not callable(view):
        raise InputError("view: give a function of the secret and the noise")

    def reduced(secrets: list[int], noises: list[int]) -> list[list[int]]:
        seen = view(secrets, noises)
        try:
            return [[operator.index(symbol) % Q for symbol in own] for own in seen]
        except TypeError as error:
            raise InputError("view: give a list of whole numbers for each database") from error

    sizes = count("secret", secret), count("noise", noise, least=0), count("coalition", coalition)
    return _native.first_leak(reduced, *sizes)


def _has_masked(given: Any, depth: int) -> bool:
    """NumPy drops the masks of whatever is inside a list."""
    if depth > 0 and isinstance(given, Sequence):
        return any(_has_masked(item, depth - 1) for item in given)
    return bool(np.ma.is_masked(given))


def _reals(name: str, given: Any, dimensions: int) -> NDArray[np.float64]:
    if _has_masked(given, dimensions):
        raise InputError(f"{name}: some values are masked. Say what they are, with `filled`")
    try:
        array = np.asarray(given)
    except ValueError as error:
        raise InputError(f"{name}: {error}") from None
    if array.dtype.kind not in "biuf" or array.ndim != dimensions:
        found = f"{array.dtype} of shape {array.shape}"
        raise InputError(f"{name}: give real numbers in {dimensions} dimensions, and not {found}")
    return array.astype(np.float64)


def _message(name: str, given: Any) -> bytes:
    if not isinstance(given, bytes | bytearray | memoryview):
        raise InputError(f"{name}: give bytes, and not {given!r:.80}")
    return bytes(given)


def _messages(name: str, given: Any) -> list[bytes]:
    if isinstance(given, bytes) or not isinstance(given, Iterable):
        raise InputError(f"{name}: give a list with the bytes of each database")
    return [_message(name, own) for own in given]
