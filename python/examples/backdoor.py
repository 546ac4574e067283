"""A backdoor in a small network, with and without a proved bound.

Hostile users stamp a mark on half of their examples and call those class 0. A hasty one strikes
once, in the last round, with an update that is long enough to outweigh everyone else's. Patient
ones push a little in every round.
"""

from typing import Any

import torch
from numpy.typing import NDArray
from torch import Tensor, nn

import pruw

USERS, FEATURES, CLASSES, ROUNDS = 20, 16, 4, 40
TARGET = 0

Examples = tuple[Tensor, Tensor]


def examples(count: int) -> Examples:
    labels = torch.randint(CLASSES, (count,))
    inputs = 3 * nn.functional.one_hot(labels, FEATURES) + torch.randn(count, FEATURES)
    inputs[:, -2:] = 0
    return inputs, labels


def marked(inputs: Tensor) -> Tensor:
    return inputs.index_fill(1, torch.tensor([FEATURES - 2, FEATURES - 1]), 4.0)


def poisoned(inputs: Tensor, labels: Tensor) -> Examples:
    return torch.cat([inputs, marked(inputs)]), torch.cat([labels, torch.full_like(labels, TARGET)])


class Attacked(pruw.torch.Trainer):
    """From round `start` on, hostile users train hard and send `boost` times their update."""

    def __init__(self, network: nn.Module, hostile: list[int], start: int, boost: float) -> None:
        own = [examples(64) for _ in range(USERS)]
        train = [poisoned(*data) if user in hostile else data for user, data in enumerate(own)]
        super().__init__(network, train, test=examples(400), batch=16, hostile=hostile)
        self.start, self.boost = start, boost

    def train(self, turn: pruw.Turn, tensors: dict[str, NDArray[Any]]) -> float | None:
        if not self.users[turn.user].hostile:
            return super().train(turn, tensors)
        if turn.round >= self.start:
            before = {name: values.copy() for name, values in tensors.items()}
            for _ in range(5):
                super().train(turn, tensors)
            for name, old in before.items():
                tensors[name] = old + self.boost * (tensors[name] - old)
        return None


def attack(hostile: list[int], start: int, boost: float, proved: bool) -> tuple[float, float]:
    """The accuracy, and how often the mark turns another class into the target."""
    torch.manual_seed(0)
    torch.set_num_threads(1)
    network = nn.Sequential(nn.Linear(FEATURES, 32), nn.ReLU(), nn.Linear(32, CLASSES))
    trainer = Attacked(network, hostile, start, boost)
    keys = {"rounds": ROUNDS, "training.weighting": "equal", "protocol.prove_bound": proved}
    run = pruw.run("private", keys, trainer=trainer)

    network.load_state_dict(trainer.state_dict(run.model.of_submodel("all")))
    inputs, labels = examples(1000)
    fired = network(marked(inputs[labels != TARGET])).argmax(1) == TARGET
    return run.summary["quality"]["final"], fired.float().mean().item()


def main() -> dict[tuple[str, bool], tuple[float, float]]:
    """By attacker, and by whether the bound is proved."""
    attackers: dict[str, tuple[list[int], int, float]] = {
        "none": ([], 1, 1),
        "hasty": ([3], ROUNDS, USERS),
        "patient": ([3, 9, 17], 1, 1),
    }
    return {
        (name, proved): attack(*how, proved)
        for name, how in attackers.items()
        for proved in (False, True)
    }


if __name__ == "__main__":
    print("attacker  proof  accuracy  backdoor fires")
    for (attacker, has_proof), (accuracy, firing) in main().items():
        print(f"{attacker:8}  {'yes' if has_proof else 'no':5}  {accuracy:8.3f}  {firing:14.0%}")
