"""What an adapter has to say of a model or a client."""

from ._host import LOGGER
from ._results import printable


class Warnings:
    """Logs each warning the first time that it comes."""

    def __init__(self) -> None:
        self._said: set[str] = set()

    def __call__(self, warning: str) -> None:
        if warning not in self._said:
            self._said.add(warning)
            LOGGER.warning("%s", printable(warning))
