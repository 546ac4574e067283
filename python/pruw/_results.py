"""What a run gives back."""

import html
import operator
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._native import InputError, Model
from ._predict import Export, predict
from ._warnings import LOGGER, printable

Tensors = dict[str, NDArray[np.float32]]


class Snapshot:
    """The model that the databases' shares rebuild, with each user's local tensors.

    No party to the protocol ever has this. Each method returns whole tensors, as new arrays.
    """

    submodels: tuple[str, ...]
    """Their names."""
    round: int
    """The rounds that have made it. It is 0 for the first model."""

    def __init__(self, model: Model, submodels: Sequence[str], users: int) -> None:
        self._model, self._users = model, users
        self._indices = {name: index for index, name in enumerate(submodels)}
        self.submodels = tuple(submodels)
        self.round = model.round()

    def of_submodel(self, name: str) -> Tensors:
        """The tensors of one submodel. Any local ones have their first values."""
        if str(name) not in self._indices:
            raise InputError(f"no submodel is called {name!r}. They are {some_of(self.submodels)}")
        return self._model.of_submodel(self._indices[str(name)])

    def of_user(self, index: int) -> Tensors:
        """The tensors of one user, from 0: its submodel's, with its own local ones."""
        if not 0 <= operator.index(index) < self._users:
            raise InputError(f"there is no user {index}. They go from 0 to {self._users - 1}")
        return self._model.of_user(index)

    def __repr__(self) -> str:
        return f"<pruw.Snapshot of {some_of(self.submodels)}>"


@dataclass(frozen=True, repr=False, eq=False)
class Run:
    """A finished run. It prints as a short summary, and a notebook shows its report."""

    summary: dict[str, Any]
    """As `summary.json`."""
    rounds: list[dict[str, Any]]
    """As the rows of `rounds.csv`, ready for `pandas.DataFrame`. "scores" is a dict, or None."""
    model: Snapshot
    folder: Path | None
    report: str
    """As `report.html`."""
    _export: Export | None = None

    def predict(self, rows: Any, keys: Mapping[str, Any] | None = None) -> NDArray[Any]:
        """What a built-in model says of each of some new `rows`, which need no label.

        They are a frame, the path of a file, an array, or a dict of the arrays "x", "submodel" and
        "user". They are read as the run read its own, unless `keys` such as `data.sheet` differ. A
        row whose submodel or item the run did not have gets None or NaN, and a warning.
        """
        if self._export is None:
            raise InputError("this run is from an older pickle. Open its folder with pruw.resume")
        predictions, warnings = predict(self._export, rows, keys)
        for warning in warnings:
            LOGGER.warning("%s", printable(warning))
        return predictions

    def __repr__(self) -> str:
        summary = self.summary
        quality, sent = summary["quality"], summary["bytes"]
        baseline = quality["baseline"]
        lines = [
            f"{summary['variant'] or summary['scheme']}, {summary['rounds']} rounds: "
            f"{quality['metric']} {quality['final']:.3f}, from {quality['initial']:.3f}"
            + ("" if baseline is None else f"; the baseline is {baseline:.3f}"),
            f"{sent['up']:,} bytes up and {sent['down']:,} down by users",
            f"the shares rebuild the ledger; sha256 {summary['model_sha256'][:16]}",
            *summary["privacy"],
            *(f"warning: {warning}" for warning in summary["warnings"]),
        ]
        return "\n".join(map(printable, lines))

    def _repr_html_(self) -> str:
        return framed(self.report)


def framed(page: str) -> str:
    """For a notebook, whose own style must stay apart from the page's."""
    style = "width: 100%; height: 42em; border: 0"
    source = html.escape(page)
    return f'<iframe sandbox="allow-downloads" style="{style}" srcdoc="{source}"></iframe>'


def some_of(names: Sequence[str]) -> str:
    more = f" and {len(names) - 12} more" if len(names) > 12 else ""
    return ", ".join(map(repr, names[:12])) + more
