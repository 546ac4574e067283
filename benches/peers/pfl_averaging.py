"""Prints pfl's user updates a second in federated averaging, with a numpy client and no privacy.

Arguments: the rounds, then the widths of the layers from inputs to classes.
"""

import sys
import time
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from pfl.aggregate.simulate import SimulatedBackend
from pfl.algorithm import FederatedAveraging, NNAlgorithmParams
from pfl.data.dataset import Dataset
from pfl.data.federated_dataset import FederatedDataset
from pfl.hyperparam import NNTrainHyperParams
from pfl.internal.ops import numpy_ops
from pfl.internal.ops.selector import set_framework_module
from pfl.metrics import Metrics
from pfl.model.base import Model
from pfl.stats import MappedVectorStatistics

USERS, EXAMPLES, COHORT, BATCH, RATE = 100, 64, 20, 16, 0.1

Floats = NDArray[np.float32]


class Layers(Model):
    """Weights and biases in turn."""

    def __init__(self, widths: list[int], random: np.random.Generator) -> None:
        self.tensors: list[Floats] = []
        for inputs, outputs in pairwise(widths):
            weights = random.normal(0, inputs**-0.5, (inputs, outputs))
            self.tensors += [weights.astype(np.float32), np.zeros(outputs, np.float32)]

    def apply_model_update(self, statistics: MappedVectorStatistics) -> tuple["Layers", Metrics]:
        for index, tensor in enumerate(self.tensors):
            tensor += statistics[str(index)]
        return self, Metrics()

    def evaluate(self, *_arguments: object, **_options: object) -> Metrics:
        return Metrics()


def descend(tensors: list[Floats], inputs: Floats, labels: NDArray[np.int64]) -> None:
    activations = [inputs]
    for weights, bias in zip(tensors[:-2:2], tensors[1:-2:2], strict=True):
        activations.append(np.maximum(activations[-1] @ weights + bias, 0))
    logits = activations[-1] @ tensors[-2] + tensors[-1]
    step = np.exp(logits - logits.max(axis=1, keepdims=True))
    step /= step.sum(axis=1, keepdims=True)
    step[np.arange(len(labels)), labels] -= 1
    step *= RATE / len(labels)
    for layer in reversed(range(len(activations))):
        below = (step @ tensors[2 * layer].T) * (activations[layer] > 0) if layer else step
        tensors[2 * layer] -= activations[layer].T @ step
        tensors[2 * layer + 1] -= step.sum(axis=0)
        step = below


class NumpyClients(FederatedAveraging):
    updates = 0

    def simulate_one_user(
        self, model: Layers, user_dataset: Dataset, central_context: object
    ) -> tuple[MappedVectorStatistics, Metrics]:
        inputs, labels = user_dataset.raw_data
        tensors = [tensor.copy() for tensor in model.tensors]
        for start in range(0, EXAMPLES, BATCH):
            descend(tensors, inputs[start : start + BATCH], labels[start : start + BATCH])
        self.updates += 1
        pairs = enumerate(zip(tensors, model.tensors, strict=True))
        return MappedVectorStatistics({str(at): new - old for at, (new, old) in pairs}), Metrics()


def main() -> None:
    rounds, *widths = map(int, sys.argv[1:])
    random = np.random.default_rng(1)
    inputs = random.standard_normal((USERS, EXAMPLES, widths[0]), np.float32)
    labels = random.integers(widths[-1], size=(USERS, EXAMPLES))
    sampled = iter(random.integers(USERS, size=(rounds + 1) * COHORT).tolist())
    users = FederatedDataset(
        lambda user: Dataset([inputs[user], labels[user]], user_id=str(user)), lambda: next(sampled)
    )
    set_framework_module(numpy_ops)
    algorithm, model = NumpyClients(), Layers(widths, random)
    schedule = NNAlgorithmParams(
        central_num_iterations=rounds,
        evaluation_frequency=rounds + 1,
        train_cohort_size=COHORT,
        val_cohort_size=None,
    )
    local = NNTrainHyperParams(local_num_epochs=1, local_learning_rate=RATE, local_batch_size=BATCH)

    started = time.perf_counter()
    algorithm.run(
        schedule, SimulatedBackend(users, None), model, local, send_metrics_to_platform=False
    )
    print(algorithm.updates / (time.perf_counter() - started))


if __name__ == "__main__":
    main()
