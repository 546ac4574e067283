import json
import subprocess
import sys
from pathlib import Path

import numpy as np

import pruw

SMALL = {"data.source": "synthetic", "rounds": 4, "users.count": 12, "users.per_round": 6}
COMMAND = Path(sys.executable).with_name("pruw")


def command(*words, keys=None, cwd=None, status=0):
    sets = [word for key in keys or {} for word in ("--set", f"{key}={json.dumps(keys[key])}")]
    done = subprocess.run([COMMAND, *words, *sets], cwd=cwd, capture_output=True, text=True)
    assert done.returncode == status, done.stderr
    return done.stdout


def sha(run):
    return run.summary["model_sha256"]


class Sums(pruw.Trainer):
    """Each user wants all its values, in tensors of all four parts, to add up to its index."""

    users = [pruw.User("ab"[user % 2], examples=user + 1) for user in range(6)]
    parts = {"trunk.*": "shared", "table": "rows", "taste": "local"}

    def __init__(self, meddle=lambda turn, tensors: None):
        self.meddle = meddle

    def initial(self, seed):
        random = np.random.default_rng(seed)
        shapes = {"trunk.weight": (2, 3), "head": (4,), "table": (40, 2), "taste": ()}
        return {name: random.normal(0, 0.1, shape) for name, shape in shapes.items()}

    def wanted(self, turn):
        return [turn.user + 20, turn.user]

    def train(self, turn, tensors):
        error = sum(tensor.sum() for tensor in tensors.values()) - turn.user
        tensors["trunk.weight"] -= 0.01 * error
        tensors["table"] -= 0.05 * error
        tensors["head"] = tensors["head"] - 0.01 * error * np.random.default_rng(turn.seed).random(
            4
        )
        tensors["taste"] = tensors["taste"] - 0.5 * error
        self.meddle(turn, tensors)
        return error**2

    def evaluate(self, model):
        errors = []
        for user in range(len(self.users)):
            tensors = model.of_user(user)
            tensors["table"] = tensors["table"][[user, user + 20]]
            errors.append(abs(sum(tensor.sum() for tensor in tensors.values()) - user))
        return {"error": max(errors), "baseline": 2.5, "error/b": errors[1], "first": errors[0]}
