"""Trainers with batch norms far from 1, whose runs commit 4c9174b stored in `format-3.zip`, with a
sweep, a pickle and the library's shares. It is never edited.

Usage, with that release's wheel: python -m released.norms ARCHIVE
"""

import pickle
import sys
import tempfile
import zipfile
from pathlib import Path

import numpy as np
import torch
from flwr.client import NumPyClient

import pruw
import pruw.flower
import pruw.torch

from .network import Network, interrupt

KEYS = {"rounds": 8, "checkpoint_every": 4, "users.per_round": 4}
MODEL = np.array([[1.5, -2.25, 3.0], [0.0, 100.0, -0.125]])


def torch_trainer(keys=None):
    random = np.random.default_rng(1)
    network = Network().double()
    with torch.no_grad():
        for parameter in [*network.trunk.parameters(), *network.head.parameters()]:
            parameter.copy_(torch.tensor(random.uniform(-0.5, 0.5, parameter.shape)))

    def examples(count):
        x = torch.tensor(random.uniform(-1, 1, (count, 3)))
        return 300 * x + 500, (x.sum(1) > 0).long()

    train = [examples(20) for _ in range(6)]
    return pruw.torch.Trainer(network, train, ["north", "south"] * 3, test=examples(30), batch=8)


class Norm(NumPyClient):
    def get_parameters(self, config):
        return [np.ones(2), np.zeros(2), np.ones(2), np.array(0)]

    def fit(self, parameters, config):
        goals = [2.0, 700.0, 90_000.0]
        moved = [now + (goal - now) / 4 for now, goal in zip(parameters, goals, strict=False)]
        return [*moved, parameters[3]], 5, {}

    def evaluate(self, parameters, config):
        return float(abs(parameters[2][0] / 90_000 - 1)), 5, {}


def flower_trainer():
    return pruw.flower.Trainer([Norm() for _ in range(4)])


TRAINERS = {"torch": torch_trainer, "flower": flower_trainer}


def sweep(out):
    vary = {"seed": [1, 2]}
    return pruw.sweep("basic", KEYS, vary=vary, trainer=torch_trainer, out=out, progress=False)


def store(archive):
    root = Path(tempfile.mkdtemp())
    for name, trainer in TRAINERS.items():
        run = pruw.run("basic", KEYS, trainer=trainer(), out=root / name / "finished")
        (root / name / "model.pickle").write_bytes(pickle.dumps(run.model))
        pruw.run("basic", {**KEYS, "rounds": 4}, trainer=trainer(), out=root / name / "half")
        try:
            out = root / name / "interrupted"
            pruw.run("basic", KEYS, trainer=trainer(), out=out, on_round=interrupt)
        except KeyboardInterrupt:
            pass
    sweep(root / "sweep")
    terms = pruw.protocol.Terms(databases=4, submodels=2, length=3)
    for index, shares in enumerate(terms.deal(MODEL)):
        (root / f"shares-{index}.bin").write_bytes(shares)

    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as stored:
        for path in sorted(root.rglob("*")):
            if path.is_file() and path.name not in (".lock", "report.html"):
                stored.write(path, path.relative_to(root))


if __name__ == "__main__":
    store(sys.argv[1])
