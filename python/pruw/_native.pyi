from collections.abc import Callable, Sequence
from pathlib import Path
from typing import final

import numpy as np
from numpy.typing import NDArray

from ._host import Host
from ._request import Request

__all__ = [
    "Database",
    "InputError",
    "Model",
    "Points",
    "Q",
    "Reading",
    "RunError",
    "Scenario",
    "Terms",
    "Writing",
    "__version__",
    "audit",
    "command",
    "first_leak",
    "is_foreign",
    "panic",
    "plan",
    "run",
    "sentences",
]
__version__: str
Q: int

class InputError(ValueError): ...
class RunError(RuntimeError): ...

@final
class Model:
    def __new__(cls, pickled: bytes) -> Model: ...
    def __getnewargs__(self) -> tuple[bytes]: ...
    def round(self) -> int: ...
    def of_submodel(self, index: int) -> dict[str, NDArray[np.float32]]: ...
    def of_user(self, index: int) -> dict[str, NDArray[np.float32]]: ...

@final
class Points:
    def __new__(
        cls, host: Host, request: Request, grid: Sequence[tuple[str, list[str], bool]], out: Path
    ) -> Points: ...
    def folders(self) -> list[Path]: ...
    def conclude(self) -> tuple[list[str], str, str, str, list[str]]: ...

@final
class Scenario:
    def __new__(cls, name: Path | None, keys: Sequence[tuple[str, str]]) -> Scenario: ...
    def is_data_private(self) -> bool: ...

@final
class Terms:
    def __new__(
        cls, databases: int, submodels: int, length: int, collusion: int, coding: int
    ) -> Terms: ...
    def deal(self, model: NDArray[np.float64]) -> list[bytes]: ...
    def read(self, submodel: int) -> tuple[Reading, list[bytes]]: ...
    def rebuild(self, shares: Sequence[bytes]) -> NDArray[np.float64]: ...

@final
class Database:
    def __new__(cls, terms: Terms, index: int, shares: bytes) -> Database: ...
    def answer(self, query: bytes) -> bytes: ...
    def apply(self, update: bytes) -> None: ...
    def shares(self) -> bytes: ...

@final
class Reading:
    def finish(self, answers: Sequence[bytes]) -> tuple[NDArray[np.float64], Writing]: ...

@final
class Writing:
    def write(self, delta: NDArray[np.float64]) -> list[bytes]: ...

def first_leak(
    view: Callable[[list[int], list[int]], list[list[int]]], secret: int, noise: int, coalition: int
) -> list[int] | None: ...
def is_foreign(name: str) -> bool: ...
def run(
    host: Host, request: Request, resumes: bool, transcript: Sequence[int]
) -> tuple[str, str, Model, str]: ...
def plan(
    host: Host,
    request: Request,
    submodels: int | None,
    length: int | None,
    table: tuple[int, int] | None,
) -> str: ...
def audit(host: Host, request: Request, coalition: int | None) -> str: ...
def command(launcher: Sequence[str], arguments: Sequence[str]) -> int: ...
def sentences() -> dict[str, list[str]]: ...
def panic(host: Host) -> None: ...
