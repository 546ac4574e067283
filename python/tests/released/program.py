"""A program that was written against release 0.1.1, and uses each public name of the package.

It is never edited: if it stops working, users' programs have too.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import torch
from flwr.client import NumPyClient

import pruw
import pruw.flower
import pruw.torch

SMALL = {"rounds": 3, "users.per_round": 2}


class Means(pruw.Trainer):
    users = [pruw.User("a", 2), pruw.User(submodel="b", examples=1), pruw.User()]
    parts = {"trunk": "shared", "head": "submodel", "table": "rows", "own": "local"}
    fingerprint = "first"

    def initial(self, seed):
        shapes = {"trunk": (2,), "head": (3,), "table": (30, 2), "own": (1,)}
        return {name: np.zeros(shape) for name, shape in shapes.items()}

    def wanted(self, turn):
        assert turn.slots == 8 and turn.rows == []
        return [turn.user]

    def train(self, turn, tensors):
        assert turn.round >= 1 and 0 <= turn.seed < 2**32 and turn.rows == [turn.user]
        for tensor in tensors.values():
            tensor += 0.5 * (1 - tensor)
        return 0.0

    def evaluate(self, model):
        assert isinstance(model, pruw.Snapshot) and set(model.submodels) == {"a", "b", "all"}
        mean = float(model.of_user(index=0)["trunk"].mean())
        return {"mean": mean, "baseline": 0.0, "mean/a": model.of_submodel(name="a")["head"][0]}


class Client(NumPyClient):
    def get_parameters(self, config):
        return [np.zeros(2)]

    def fit(self, parameters, config):
        return [parameters[0] + config["step"]], 4, {"loss": 0.0}

    def evaluate(self, parameters, config):
        return 1.0, 4, {"accuracy": float(parameters[0][0])}


def own_trainer(folder):
    keys, heard = {**SMALL, "protocol.slots": 8}, []
    common = {"trainer": Means(), "data": None, "threads": 1, "progress": False}
    run = pruw.run(
        scenario="basic", keys=keys, out=folder, transcript=[1], on_round=heard.append, **common
    )
    assert isinstance(run, pruw.Run) and run.folder == folder and run.rounds == heard
    assert run.summary["quality"]["final"] > 0.5 and "<html" in run.report
    assert run.model.of_submodel("a")["table"].shape == (30, 2)
    assert pruw.resume(folder=folder, on_round=None, **common).summary == run.summary
    audit = pruw.audit(scenario="basic", keys=keys, coalition=1, out=None, **common)
    assert audit["promises_hold"]
    assert pruw.plan(scenario="basic", keys=keys, trainer=Means())["schemes"]

    turn, user = pruw.Turn(user=0, round=1, seed=2, slots=3, rows=[4]), Means.users[2]
    assert (turn.rows, user.submodel, user.examples) == ([4], "all", 1)


def frames_and_sizes():
    frame = pd.DataFrame({"x": range(80), "y": [2.0 * x for x in range(80)]})
    keys = {**SMALL, "data.label": "y", "users.count": 4}
    assert pruw.run("plain", keys, data=frame).summary["quality"]["metric"] == "rmse"
    assert pruw.plan(submodels=3, length=100)["length"] == 100
    assert pruw.plan(rows=1000, width=4)["rows"]["count"] == 1000
    assert len(pruw.sentences()) == 8


def adapters():
    module, examples = torch.nn.Linear(2, 2), (torch.eye(2), torch.tensor([0, 1]))
    trainer = pruw.torch.Trainer(
        module=module,
        train=[examples, examples],
        submodels=["a", "b"],
        test=examples,
        parts={"bias": "shared"},
        loss=torch.nn.functional.cross_entropy,
        optimizer=lambda parameters: torch.optim.SGD(parameters, lr=0.1),
        batch=2,
        epochs=2,
        score=lambda outputs, targets: float(outputs.sum()),
        collate=torch.utils.data.default_collate,
    )
    model = pruw.run("basic", SMALL, trainer=trainer).model
    module.load_state_dict(trainer.state_dict(tensors=model.of_submodel("a")))

    trainer = pruw.flower.Trainer(
        clients=[Client(), Client()],
        submodels=["a", "a"],
        parts={"0": "submodel"},
        examples=[4, 4],
        initial=[np.zeros(2)],
        config=lambda round: {"step": 1.0},
    )
    model = pruw.run("basic", SMALL, trainer=trainer).model
    assert trainer.parameters(tensors=model.of_submodel("a"))[0].tolist() == [3.0, 3.0]


def errors():
    failing = {**SMALL, "data.source": "synthetic", "faults.user_dropout": 1}
    for keys, expected in [({"round": 1}, pruw.InputError), (failing, pruw.RunError)]:
        try:
            pruw.run(None, keys)
        except expected:
            continue
        raise AssertionError(f"no {expected}")


def main():
    with tempfile.TemporaryDirectory() as folder:
        own_trainer(Path(folder) / "run")
    frames_and_sizes()
    adapters()
    errors()
    version = subprocess.check_output([sys.executable, "-m", "pruw", "--version"], text=True)
    assert pruw.__version__ in version


if __name__ == "__main__":
    main()
