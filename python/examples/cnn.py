"""A small CNN with a trunk that all users share, and a head for each submodel.

Each made-up picture has a bar in one of four directions. Three sites call the directions by other
numbers, so what a bar looks like can be shared, and what it is called cannot.
"""

import logging
from typing import Any

import torch
from torch import Tensor, nn

import pruw

SITES, SIDE = ["north", "south", "west"], 12


class Net(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.trunk = nn.Sequential(
            nn.Conv2d(1, 8, 3), nn.BatchNorm2d(8), nn.ReLU(), nn.AdaptiveMaxPool2d(1), nn.Flatten()
        )
        self.head = nn.Linear(8, 4)

    def forward(self, pictures: Tensor) -> Tensor:
        return self.head(self.trunk(pictures))


def pictures(count: int, site: str) -> tuple[Tensor, Tensor]:
    diagonal, level = torch.eye(SIDE), torch.zeros(SIDE, SIDE)
    level[SIDE // 2] = 1
    bars = torch.stack([level, level.T, diagonal, diagonal.flip(0)])
    directions = torch.randint(4, (count,))
    noisy = bars[directions] + 0.3 * torch.randn(count, SIDE, SIDE)
    return noisy.unsqueeze(1), (directions + SITES.index(site)) % 4


def main(**keys: Any) -> pruw.Run:
    torch.manual_seed(0)
    sites = [SITES[at] for at in torch.randint(len(SITES), (30,))]
    trainer = pruw.torch.Trainer(
        Net(),
        train=[pictures(48, site) for site in sites],
        submodels=sites,
        test={site: pictures(200, site) for site in SITES},
        parts={"trunk.*": "shared"},
        batch=16,
    )
    return pruw.run("private", {"rounds": 30, "users.per_round": 10, **keys}, trainer=trainer)


if __name__ == "__main__":
    logging.basicConfig(level=logging.INFO, format="%(message)s")
    print(main())
