"""Prints user updates a second with one PyTorch MLP, on one core.

The sides are pfl's PyTorch client, `pruw.torch` under `basic`, bare training, and the emulation
with next to no training. The last two together are what a run would take if our Python were free.
"""

import os
import time
from collections.abc import Iterator
from itertools import count

import torch
from pfl.aggregate.simulate import SimulatedBackend
from pfl.algorithm import FederatedAveraging, NNAlgorithmParams
from pfl.data.dataset import Dataset
from pfl.data.federated_dataset import FederatedDataset
from pfl.hyperparam import NNEvalHyperParams, NNTrainHyperParams
from pfl.metrics import Weighted
from pfl.model.pytorch import PyTorchModel
from torch import Tensor, nn

import pruw

USERS, EXAMPLES, COHORT, BATCH, RATE, ROUNDS = 100, 64, 20, 16, 0.02, 20
UPDATES = ROUNDS * COHORT
KEYS = {"rounds": ROUNDS, "users.per_round": COHORT, "evaluate_every": 0, "checkpoint_every": 0}

Data = list[tuple[Tensor, Tensor]]


class Network(nn.Sequential):
    def __init__(self) -> None:
        super().__init__(nn.Linear(784, 128), nn.ReLU(), nn.Linear(128, 10))

    def loss(self, inputs: Tensor, labels: Tensor) -> Tensor:
        return nn.functional.cross_entropy(self(inputs), labels.long())

    def metrics(self, inputs: Tensor, labels: Tensor) -> dict[str, Weighted]:
        return {"loss": Weighted(0.0, 1)}


def by_pfl(data: Data) -> float:
    network, turns = Network(), count()
    model = PyTorchModel(network, torch.optim.SGD, torch.optim.SGD(network.parameters(), lr=1.0))
    users = FederatedDataset(
        lambda user: Dataset(data[user], user_id=str(user)), lambda: next(turns) % USERS
    )
    schedule = NNAlgorithmParams(
        central_num_iterations=ROUNDS,
        evaluation_frequency=ROUNDS + 1,
        train_cohort_size=COHORT,
        val_cohort_size=None,
    )
    local = NNTrainHyperParams(local_num_epochs=1, local_learning_rate=RATE, local_batch_size=BATCH)
    scoring = NNEvalHyperParams(local_batch_size=None)
    backend, started = SimulatedBackend(users, None), time.perf_counter()
    FederatedAveraging().run(
        schedule, backend, model, local, scoring, send_metrics_to_platform=False
    )
    return time.perf_counter() - started


def by_pruw(data: Data) -> float:
    trainer = pruw.torch.Trainer(
        Network(),
        data,
        [str(user % 8) for user in range(USERS)],
        test=data[0],
        optimizer=lambda parameters: torch.optim.SGD(parameters, lr=RATE),
        batch=BATCH,
    )
    return float(pruw.run("basic", KEYS, trainer=trainer, threads=1).summary["seconds"]["rounds"])


def by_training_alone(data: Data) -> float:
    network, started = Network(), time.perf_counter()
    for turn in range(UPDATES):
        optimizer = torch.optim.SGD(network.parameters(), lr=RATE)
        for inputs, labels in shuffled_batches(*data[turn % USERS]):
            optimizer.zero_grad()
            network.loss(inputs, labels).backward()
            optimizer.step()
    return time.perf_counter() - started


def shuffled_batches(inputs: Tensor, labels: Tensor) -> Iterator[tuple[Tensor, Tensor]]:
    return ((inputs[batch], labels[batch]) for batch in torch.randperm(EXAMPLES).split(BATCH))


def by_emulation_alone(_: Data) -> float:
    keys = {
        **KEYS,
        "data": {"source": "synthetic", "features": 784, "classes": 10, "samples": 2},
        "model.hidden": [128],
        "users.count": USERS,
        "training": {"learning_rate": RATE, "epochs": 1},
    }
    return float(pruw.run("basic", keys, threads=1).summary["seconds"]["rounds"])


def main() -> None:
    # Or training and the actors would run side by side.
    os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
    torch.set_num_threads(1)
    data = [(torch.randn(EXAMPLES, 784), torch.randint(10, (EXAMPLES,))) for _ in range(USERS)]
    sides = by_pfl, by_pruw, by_training_alone, by_emulation_alone
    turns = [[side(data) for side in sides] for _ in range(5)]
    print(*(UPDATES / min(seconds) for seconds in zip(*turns, strict=True)))


if __name__ == "__main__":
    main()
