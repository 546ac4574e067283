"""`pruw sweep`, with any trainer and on any executor."""

import importlib
import json
import math
import os
import sys
from collections import deque
from collections.abc import Callable, Iterable, Mapping
from contextlib import ExitStack, closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any, cast

from . import _generators, _native
from ._checked import CheckedTrainer
from ._commands import resume
from ._frames import as_table, with_headings
from ._grid import Grid
from ._host import Bar, Host
from ._native import InputError
from ._request import Federation, PathLike, as_path, optional_count, request_for
from ._results import framed
from ._trainer import Trainer
from ._warnings import LOGGER, printable

Make = Callable[[dict[str, Any]], Trainer]

_IMPORTED_BY = os.getpid()


@dataclass(frozen=True, repr=False, eq=False)
class Sweep:
    """What a sweep came to. It prints as the command's table, and a notebook shows its report."""

    rows: list[dict[str, Any]]
    """As those of `sweep.csv`, ready for `pandas.DataFrame`."""
    folder: Path
    table: str
    """Means over the seeds."""
    report: str
    """As `report.html`."""

    def __repr__(self) -> str:
        return "\n".join(map(printable, self.table.splitlines()))

    def _repr_html_(self) -> str:
        return framed(self.report)


def sweep(
    scenario: PathLike | None = None,
    keys: Mapping[str, Any] | None = None,
    *,
    vary: Mapping[str, Iterable[Any]],
    out: PathLike,
    trainer: Make | None = None,
    data: Any = None,
    executor: Any = None,
    threads: int | None = None,
    progress: bool | None = None,
) -> Sweep:
    """Makes a run for each combination of values, as `pruw sweep` does.

    Every point is checked before any runs. One that fails later is logged, and has the status
    "failed" in its row. The same call again goes on with whatever is not done. A point whose
    trainer now trains otherwise, as on other data or at another rate, runs anew in another folder.

    Args:
        scenario: As in `run`.
        keys: Scenario keys that all points share.
        vary: Keys, each with its values. "scenario" takes whole scenarios. A name that is no
            scenario key, such as "lr", is for `trainer` to look up.
        out: The sweep's folder.
        trainer: From a point's keys to its trainer. It is called to check a point and again to run
            it, each time with the global generators seeded by the point's "seed".
        data: As in `run`.
        executor: Anything whose `submit(function)` gives something with a `result()`, such as a
            `ProcessPoolExecutor` or one of submitit's. By default the points run here, in turn.
        threads: For each point.
        progress: Whether long work draws a bar.
    """
    if isinstance(trainer, Trainer) or trainer is not None and not callable(trainer):
        raise InputError("trainer: give a function from a point's keys to its trainer")
    if trainer is not None and data is not None:
        raise InputError("a trainer has its own data. Give either trainer or data")
    if executor is not None and not hasattr(executor, "submit"):
        raise InputError(f"executor: give one with a method submit, and not {executor!r:.80}")
    grid = Grid(vary, has_trainer=trainer is not None)
    if scenario is not None and "scenario" in grid.values:
        raise InputError("scenario: it is both named and varied. Give what is shared as keys")
    request = request_for(
        scenario, with_headings(keys, data) if isinstance(keys, Mapping) else keys
    )
    if data is not None:
        request = request._replace(table=as_table(data))
    threads = optional_count("threads", threads)
    folder = as_path("out", out).absolute()

    with closing(_Checker(grid, keys or {}, trainer, progress)) as checker:
        axes = Grid(with_headings(grid.values, data), trainer is not None).axes()
        points = _native.Points(checker, request, axes, folder)
    try:
        jobs = [
            _Job(own, {**(keys or {}), **values}, trainer, data, threads)
            for own, values in zip(points.folders(), grid.points(), strict=True)
            if not (own / "summary.json").exists()
        ]
        _run_all(jobs, executor, Host(None, None, progress).bar)
    finally:
        headings, cells, table, report, shortfalls = points.conclude()
    for line in shortfalls:
        LOGGER.warning("%s", printable(line))
    rows = [dict(zip(headings, own, strict=True)) for own in json.loads(cells)]
    rows = [row | values for row, values in zip(rows, grid.points(), strict=True)]
    for key in grid.without_effect([row["model_sha256"] for row in rows]):
        LOGGER.warning(
            "%s changed no model. Does the trainer's function look it up?", printable(key)
        )
    return Sweep(rows, folder, table, report)


class _Checker(Host):
    """Has one point's trainer at a time, for the extension to check."""

    def __init__(
        self, grid: Grid, shared: Mapping[str, Any], make: Make | None, progress: bool | None
    ) -> None:
        super().__init__(None, None, progress)
        self._shared, self._make = shared, make
        self._points = enumerate(grid.points(), start=1)
        self._count = math.prod(map(len, grid.values.values()))
        self._use = ExitStack()

    def next_point(self, is_data_private: bool) -> Federation | None:
        number, values = next(self._points)
        self.bar.draw(number, self._count, "points checked")
        if self._make is None:
            return None
        self._use.close()
        trainer = _made(self._make, {**self._shared, **values})
        self._use.enter_context(trainer._in_use(is_data_private))
        self.trainer = CheckedTrainer(trainer)
        return self.trainer.federation

    def close(self) -> None:
        self._use.close()
        self.trainer = None
        self.bar.clear()


@dataclass(frozen=True)
class _Job:
    """One point. It goes to an executor's worker by pickle."""

    folder: Path
    keys: dict[str, Any]
    make: Make | None
    data: Any
    threads: int | None

    def __call__(self) -> None:
        # OpenMP's threads do not survive a fork, and PyTorch would wait for them for ever.
        if os.getpid() != _IMPORTED_BY and (torch := sys.modules.get("torch")):
            torch.set_num_threads(1)
        trainer = None if self.make is None else _made(self.make, self.keys)
        resume(self.folder, trainer=trainer, data=self.data, threads=self.threads, progress=False)

    def checkpoint(self) -> object:
        """submitit queues a job that has timed out again only if it has this method."""
        return importlib.import_module("submitit.helpers").DelayedSubmission(self)


def _made(make: Make, keys: dict[str, Any]) -> Trainer:
    trainer = _generators.seeded(int(keys.get("seed", 1)) % 2**32, lambda: make(dict(keys)))
    if not isinstance(trainer, Trainer):
        raise InputError(f"trainer: the function gave {trainer!r:.80}, and no pruw.Trainer")
    return trainer


def _run_all(jobs: list[_Job], executor: Any, bar: Bar) -> None:
    unsent, under_way = deque(jobs), deque[tuple[_Job, Callable[[], object]]]()
    with ExitStack() as stack:
        stack.callback(bar.clear)
        for done in range(1, len(jobs) + 1):
            while unsent and (wait := _submit(unsent[0], executor, stack, bool(under_way))):
                under_way.append((unsent.popleft(), wait))
            job, wait = under_way.popleft()
            try:
                wait()
            except Exception as error:
                cause = f"{type(error).__name__}: {error}\n"
                (job.folder / "failure.txt").write_text(cause, "utf-8", errors="replace")
            bar.draw(done, len(jobs), "points")


def _submit(
    job: _Job, executor: Any, stack: ExitStack, can_wait: bool
) -> Callable[[], object] | None:
    """What waits for the job. None if the executor has no room, as under a cluster's cap on jobs,
    and another job will make some by ending."""
    (job.folder / "failure.txt").unlink(missing_ok=True)
    if executor is None:
        return job
    try:
        future = executor.submit(job)
    except Exception:
        if can_wait:
            return None
        raise
    stack.push(_cancelling(future))
    return cast(Callable[[], object], future.result)


def _cancelling(future: Any) -> Callable[..., None]:
    """So that Ctrl-C leaves no point waiting in the executor."""

    def cancel(kind: type[BaseException] | None, *_: object) -> None:
        if kind is not None and hasattr(future, "cancel"):
            future.cancel()

    return cancel
