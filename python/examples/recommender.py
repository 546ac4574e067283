"""A recommender whose items are rows of a table, and whose user vector never leaves its user.

No database learns which items a user has rated, or how many.
"""

import logging
from typing import Any

import torch
from torch import Tensor, nn

import pruw

USERS, ITEMS, RATED, HELD_OUT = 200, 1000, 100, 10


class Factors(nn.Module):
    def __init__(self, dimensions: int = 8) -> None:
        super().__init__()
        self.items = nn.Embedding(ITEMS, dimensions)
        self.taste = nn.Parameter(torch.zeros(dimensions))
        nn.init.normal_(self.items.weight, std=0.2)

    def forward(self, items: Tensor) -> Tensor:
        return self.items(items) @ self.taste


def rmse(predicted: Tensor, ratings: Tensor) -> float:
    return float((predicted - ratings).square().mean().sqrt())


def main(**keys: Any) -> pruw.Run:
    torch.manual_seed(0)
    ratings = torch.randn(USERS, 2) @ torch.randn(2, ITEMS) / 2**0.5
    train, test = [], {}
    for user in range(USERS):
        rated = torch.randperm(ITEMS)[:RATED]
        train.append((rated[HELD_OUT:], ratings[user, rated[HELD_OUT:]]))
        test[user] = rated[:HELD_OUT], ratings[user, rated[:HELD_OUT]]

    module = Factors()
    trainer = pruw.torch.Trainer(
        module,
        train=train,
        test=test,
        parts={"items": "rows", "taste": "local"},
        # An item's step is divided by the whole cohort, of which few have rated it.
        optimizer=lambda _: torch.optim.SGD(
            [{"params": module.items.parameters(), "lr": 100}, {"params": [module.taste], "lr": 1}]
        ),
        batch=RATED,
        score=rmse,
    )
    return pruw.run("private", {"rounds": 100, "protocol.slots": 96, **keys}, trainer=trainer)


if __name__ == "__main__":
    logging.basicConfig(level=logging.INFO, format="%(message)s")
    print(main())
