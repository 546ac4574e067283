from collections.abc import Sequence
from typing import final

import numpy as np
from numpy.typing import NDArray

from ._host import Host
from ._request import Request

__all__ = [
    "InputError",
    "Model",
    "RunError",
    "__version__",
    "audit",
    "command",
    "panic",
    "plan",
    "run",
    "sentences",
]
__version__: str

class InputError(ValueError): ...
class RunError(RuntimeError): ...

@final
class Model:
    def of_submodel(self, index: int) -> dict[str, NDArray[np.float32]]: ...
    def of_user(self, index: int) -> dict[str, NDArray[np.float32]]: ...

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
