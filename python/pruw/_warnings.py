"""The package's log, and warnings that are given once."""

import logging

LOGGER = logging.getLogger("pruw")


def printable(text: str) -> str:
    """Users' text must not steer a terminal."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


class Warnings:
    """Logs each warning the first time that it comes."""

    def __init__(self) -> None:
        self._said: set[str] = set()

    def __call__(self, warning: str) -> None:
        if warning not in self._said:
            self._said.add(warning)
            LOGGER.warning("%s", printable(warning))
