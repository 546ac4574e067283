"""What the `pruw` command can do, as functions."""

import json
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from . import _native
from ._checked import CheckedTrainer
from ._frames import as_table, with_headings
from ._host import Host
from ._native import InputError
from ._predict import Export
from ._request import PathLike, Request, as_path, count, optional_count, request_for
from ._results import Run, Snapshot
from ._trainer import Trainer


def run(
    scenario: PathLike | None = None,
    keys: Mapping[str, Any] | None = None,
    *,
    trainer: Trainer | None = None,
    data: Any = None,
    out: PathLike | None = None,
    transcript: Iterable[int] = (),
    on_round: Callable[[dict[str, Any]], object] | None = None,
    threads: int | None = None,
    progress: bool | None = None,
) -> Run:
    """Trains through the protocol, as `pruw run` does.

    Args:
        scenario: A built-in scenario's name, or a TOML file. By default `private`.
        keys: Scenario keys to override, such as `{"protocol.databases": 6}`.
        trainer: A model of your own, in place of the scenario's data, model and SGD.
        data: A frame of pandas, polars or Arrow, in place of `data.path`.
        out: A new or empty folder for results and checkpoints. Without one no file is written.
        transcript: The databases whose views to record in `out`, from 1.
        on_round: Called after each round with its entry of `Run.rounds`. It may raise `Stop`.
        threads: How many run the actors. Results never depend on it.
        progress: Whether long work draws a bar. By default, in a terminal or a notebook.

    Raises:
        InputError: The scenario, the data or something that the trainer gave was refused.
        RunError: The run failed. An exception in `trainer` or `on_round` comes back as itself.
    """
    if isinstance(transcript, str) or not isinstance(transcript, Iterable):
        raise InputError("transcript: give a list of database numbers, such as [1, 3]")
    databases = [count("transcript", number) for number in transcript]
    with _hosting(scenario, keys, trainer, data, out, threads, progress, on_round) as call:
        return _finished(*_native.run(*call, False, databases), out, call[1])


def resume(
    folder: PathLike,
    *,
    trainer: Trainer | None = None,
    data: Any = None,
    on_round: Callable[[dict[str, Any]], object] | None = None,
    threads: int | None = None,
    progress: bool | None = None,
) -> Run:
    """Finishes the run in `folder` from its last checkpoint, or opens it if it has finished.

    A run that had a `trainer` or `data` needs them again. Other tensors, users or frames are
    refused, and so is a trainer with another `fingerprint`.
    """
    scenario = as_path("folder", folder) / "scenario.toml"
    if not scenario.is_file():
        raise InputError(f"{folder}: there is no run here: it has no scenario.toml")
    with _hosting(scenario, None, trainer, data, folder, threads, progress, on_round) as call:
        return _finished(*_native.run(*call, True, []), folder, call[1])


def plan(
    scenario: PathLike | None = None,
    keys: Mapping[str, Any] | None = None,
    *,
    trainer: Trainer | None = None,
    data: Any = None,
    submodels: int | None = None,
    length: int | None = None,
    rows: int | None = None,
    width: int | None = None,
    users: int | None = None,
    against: str | Iterable[str] = (),
    max_databases: int | None = None,
    max_turn: int | str | None = None,
    save: PathLike | None = None,
) -> dict[str, Any]:
    """What to run and what it would cost, as `pruw plan --json` gives it. Nothing is trained.

    It is for the model of `trainer` or of the scenario, unless sizes are given: so many `submodels`
    of some `length`, or a table of so many `rows` of some `width`. "advice" has the designs that
    are worth choosing between, the best first. `run` takes the "keys" of any of them.

    Args:
        users: The size of the crowd. Its users are taken to be like those of the trainer.
        against: Some of "listener", "reader", "liar", "onlooker" and "cheat".
        max_databases: By default, `protocol.databases`.
        max_turn: The most bytes of one user's turn: a number, or text such as "500MB".
        save: A new scenario file for the best design.
    """
    if sum([trainer is not None, (rows, width) != (None, None), bool(submodels or length)]) > 1:
        raise InputError("give one of: a trainer; submodels and length; rows and width")
    if not isinstance(against, Iterable):
        raise InputError('against: give a list, such as ["reader", "cheat"]')
    counts = {"submodels": submodels, "length": length, "rows": rows, "width": width}
    counts |= {"users": users, "max_databases": max_databases}
    question = {
        **{name: optional_count(name, value) for name, value in counts.items()},
        "against": against.split(",") if isinstance(against, str) else list(map(str, against)),
        "max_turn": max_turn if isinstance(max_turn, str) else optional_count("max_turn", max_turn),
    }
    path = None if save is None else as_path("save", save).absolute()
    with _hosting(scenario, keys, trainer, data) as call:
        return dict(json.loads(_native.plan(*call, json.dumps(question), path)))


def audit(
    scenario: PathLike | None = None,
    keys: Mapping[str, Any] | None = None,
    *,
    trainer: Trainer | None = None,
    data: Any = None,
    coalition: int | None = None,
    out: PathLike | None = None,
    threads: int | None = None,
    progress: bool | None = None,
) -> dict[str, Any]:
    """What a `coalition` of so many databases can learn, as `pruw audit --json` gives it.

    It trains the model, to attack what the databases saw. A broken promise raises nothing: look at
    `promises_hold`. With `out`, the audit and its page are kept there.
    """
    coalition = optional_count("coalition", coalition)
    with _hosting(scenario, keys, trainer, data, out, threads, progress) as call:
        return dict(json.loads(_native.audit(*call, coalition)))


@contextmanager
def _hosting(
    scenario: PathLike | None,
    keys: Mapping[str, Any] | None,
    trainer: Trainer | None,
    data: Any,
    out: PathLike | None = None,
    threads: int | None = None,
    progress: bool | None = None,
    on_round: Callable[[dict[str, Any]], object] | None = None,
) -> Iterator[tuple[Host, Request]]:
    if not isinstance(trainer, Trainer | None):
        raise InputError(f"trainer: give an instance of a pruw.Trainer, and not {trainer!r:.80}")
    if trainer is not None and data is not None:
        raise InputError("a trainer has its own data. Give either trainer or data")
    if on_round is not None and not callable(on_round):
        raise InputError("on_round: give a function")
    request = request_for(
        scenario, with_headings(keys, data) if isinstance(keys, Mapping) else keys
    )
    with ExitStack() as stack:
        if trainer is not None:
            stack.enter_context(trainer._in_use(request.scenario.is_data_private()))
        checked = None if trainer is None else CheckedTrainer(trainer)
        request = request._replace(
            table=None if data is None else as_table(data),
            federation=None if checked is None else checked.federation,
            out=None if out is None else as_path("out", out).absolute(),
            threads=optional_count("threads", threads),
        )
        host = Host(checked, on_round, progress)
        stack.callback(host.bar.clear)
        yield host, request


def _finished(
    summary: str,
    rounds: str,
    model: _native.Model,
    report: str,
    export: Export,
    out: PathLike | None,
    request: Request,
) -> Run:
    fields = json.loads(summary)
    submodels = [submodel["name"] for submodel in fields["quality"]["submodels"]]
    snapshot = Snapshot(model, submodels, fields["shape"]["users"])
    # As it was given, unless the working folder has changed since.
    folder = Path(out) if out is not None and Path(out).absolute() == request.out else request.out
    return Run(fields, json.loads(rounds), snapshot, folder, report, export)
