"""What the emulation asks of whoever does the learning."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field
from numbers import Integral
from types import MappingProxyType
from typing import Any

from numpy.typing import NDArray

from ._native import InputError
from ._results import Snapshot


@dataclass(frozen=True, slots=True)
class User:
    """One user of a `Trainer`."""

    submodel: str = "all"
    """The name of the one that it trains."""
    examples: int = 1
    """Its weight in the average. A user with none is never asked to train, and sends zeros."""
    hostile: bool = False
    """If so, its update is sent as the trainer made it, unless a bound has to be proved."""


@dataclass(frozen=True, slots=True)
class Turn:
    """One user in one round."""

    user: int
    """Its index in `Trainer.users`."""
    round: int
    """From 1, as in the log."""
    seed: int
    """For this turn's random draws. It has 32 bits, which every library accepts."""
    slots: int = 0
    """The most rows that it can get: `protocol.slots`, or 0 if the model has no table."""
    rows: list[int] = field(default_factory=list)
    """Those of the wanted rows that it got, in their order. Empty until then."""


class Trainer(ABC):
    """A model, together with its users' data and their way to train it.

    Averaging, clipping, sparsifying and fixed point are the emulation's work. Methods are called on
    the thread that called `run`, one at a time and in a fixed order. A run replays and resumes
    exactly if each depends only on its arguments and on data that does not change.
    """

    users: Sequence[User]
    """Databases see each user's index, so their order should say nothing of their submodels."""

    parts: Mapping[str, str] = MappingProxyType({})
    """Patterns of tensor names, each with "shared", "submodel", "rows" or "local".

    `*` stands for any text, and "trunk" also covers "trunk.weight". Where two patterns match, the
    later counts. Where none does, a tensor is each submodel's own.
    """

    fingerprint: str = ""
    """Names the data, by a digest or a version. A run is never resumed under another name."""

    @abstractmethod
    def initial(self, seed: int) -> Mapping[str, NDArray[Any]]:
        """The first values of all tensors, as arrays of floats. Draw only from `seed`.

        It is called once to learn the shapes, and once for each submodel. Tensors of the other
        parts keep the first submodel's values.
        """

    def wanted(self, turn: Turn) -> Sequence[int] | NDArray[Any]:
        """The rows that this turn would like of the "rows" tensors, the most wanted first."""
        raise InputError("a trainer with a rows part needs a method `wanted`")

    @abstractmethod
    def train(self, turn: Turn, tensors: dict[str, NDArray[Any]]) -> float | None:
        """Changes `tensors`, in place or by assignment, and returns the loss if there is one.

        They arrive as float32. A "rows" tensor holds just `turn.rows`, in that order.
        """

    @abstractmethod
    def evaluate(self, model: Snapshot) -> Mapping[str, float]:
        """Scores by name. The first is the headline, which logs and charts show.

        "loss" is the test loss, by which a run that diverges is stopped. "baseline" is the headline
        of a trivial guess. "accuracy/fi" is the headline "accuracy" of the submodel "fi".
        """

    # The rest is for this package's adapters.

    _constants: Mapping[str, NDArray[Any]] = MappingProxyType({})
    """Tensors that `parts` may reach, though they are not stored."""

    _statistics: Mapping[str, NDArray[Any]] = MappingProxyType({})
    """Tensors that are measured and not learnt, each with how far its values were seen to move."""

    _asks_everyone: bool = False
    """Whether users without examples have their turns too."""

    _tested: int = 0
    """The examples that `evaluate` scores, if that is known."""

    def _in_use(self, is_data_private: bool) -> AbstractContextManager[object]:
        """Lasts for one run, so that an adapter can put back what it has borrowed. Private data
        must not decide which tensors it stores."""
        return nullcontext()

    def _save(self) -> bytes | None:
        """What it keeps from turn to turn, for a checkpoint."""
        return None

    def _restore(self, saved: bytes) -> None:
        raise InputError("the checkpoint has the state of another kind of trainer")


def users_of(
    submodels: Sequence[str] | None, examples: Sequence[int], hostile: Collection[int] = ()
) -> list[User]:
    count = len(examples)
    names = ["all"] * count if submodels is None else submodels
    if isinstance(names, str) or len(names) != count:
        raise InputError(f"submodels: give a list with a name for each of the {count} users")
    if not isinstance(hostile, Collection) or not all(_is_index(at, count) for at in hostile):
        raise InputError(f"hostile: give a list of users' indices, from 0 to {count - 1}")
    return [
        User(str(name), own, index in hostile)
        for index, (name, own) in enumerate(zip(names, examples, strict=True))
    ]


def _is_index(value: object, count: int) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool) and 0 <= int(value) < count
