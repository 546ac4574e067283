"""What takes the place of a Flower app's server. No database learns which task a node has."""

import logging

import torch
from flower_client import app, network

import pruw

NODES = 8


def trainer() -> pruw.flower.Trainer:
    torch.manual_seed(0)
    return pruw.flower.Trainer(
        [app] * NODES,
        submodels=["circle", "half"] * (NODES // 2),
        initial=network().state_dict(),
        config={"lr": 0.5},
        run_config={"local-epochs": 5},
    )


if __name__ == "__main__":
    logging.basicConfig(level=logging.INFO, format="%(message)s")
    print(pruw.run("private", {"rounds": 30}, trainer=trainer()))
