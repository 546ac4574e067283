"""What the calling thread does for an emulation that runs beside it."""

import json
import sys
import time
from collections.abc import Callable
from typing import Any

from ._checked import CheckedTrainer
from ._warnings import LOGGER, printable


class Stop(Exception):
    """Raise it in `on_round`, and that round is the run's last. The run is scored and exported."""


class Host:
    """The extension calls these methods, and those of `trainer`."""

    def __init__(
        self,
        trainer: CheckedTrainer | None,
        on_round: Callable[[dict[str, Any]], object] | None,
        progress: bool | None,
    ) -> None:
        self.trainer, self._on_round = trainer, on_round
        self.level = LOGGER.getEffectiveLevel()
        self.bar = Bar(_is_watched() if progress is None else progress)

    def log(self, level: int, line: str) -> None:
        self.bar.clear()
        LOGGER.log(level, "%s", printable(line))

    def end_round(self, round: int, rounds: int, report: str) -> bool:
        """Whether the run is to finish here."""
        if self._on_round:
            self.bar.clear()
            try:
                self._on_round(json.loads(report))
            except Stop:
                return True
        self.bar.draw(round, rounds)
        return False


class Bar:
    """One line on stderr, once the work has lasted a second."""

    WIDTH = 30

    def __init__(self, is_wanted: bool) -> None:
        self._is_wanted, self._started = is_wanted, time.monotonic()
        self._next, self._steps, self._line = self._started + 1, 0, ""

    def draw(self, done: int, total: int, noun: str = "rounds") -> None:
        now, self._steps = time.monotonic(), self._steps + 1
        if not self._is_wanted or now < self._next:
            return
        left = round((now - self._started) / self._steps * (total - done))
        filled = "#" * (self.WIDTH * done // total)
        line = f"{filled:-<{self.WIDTH}} {done}/{total} {noun}, {left // 60}:{left % 60:02} left"
        self._next, self._line = now + 0.1, line.ljust(len(self._line))
        print(end=f"\r{self._line}", file=sys.stderr, flush=True)

    def clear(self) -> None:
        if self._line:
            print(end=f"\r{' ' * len(self._line)}\r", file=sys.stderr, flush=True)
            self._line = ""


def _is_watched() -> bool:
    return "ipykernel" in sys.modules or sys.stderr is not None and sys.stderr.isatty()
