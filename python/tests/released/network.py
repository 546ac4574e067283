"""A PyTorch trainer whose runs release 0.1.1 stored in `format-2.zip`. It is never edited.

Usage, with that release's wheel: network.py ARCHIVE

It trains in doubles, so that the last bits in which CPUs differ vanish in the cast to floats.
"""

import sys
import tempfile
import zipfile
from pathlib import Path

import numpy as np
import torch
from torch import nn

import pruw

KEYS = {"rounds": 8, "checkpoint_every": 3, "users.per_round": 4}


class Network(nn.Module):
    def __init__(self):
        super().__init__()
        self.register_buffer("scale", torch.tensor([1.0, 0.5, 2.0]))
        self.trunk, self.norm, self.head = nn.Linear(3, 4), nn.BatchNorm1d(4), nn.Linear(4, 2)

    def forward(self, x):
        return self.head(self.norm(self.trunk(x * self.scale)).relu())


def trainer():
    random = np.random.default_rng(1)
    network = Network().double()
    with torch.no_grad():
        for parameter in [*network.trunk.parameters(), *network.head.parameters()]:
            parameter.copy_(torch.tensor(random.uniform(-0.5, 0.5, parameter.shape)))

    def examples(count, site):
        x = torch.tensor(random.uniform(-1, 1, (count, 3)))
        return x, ((x.sum(1) > 0) ^ (site == "north")).long()

    sites = ["north", "south"] * 3
    train = [examples(20, site) for site in sites]
    test = {site: examples(30, site) for site in sites[:2]}
    return pruw.torch.Trainer(network, train, sites, test=test, parts={"trunk": "shared"}, batch=8)


def interrupt(report):
    if report["round"] == 4:
        raise KeyboardInterrupt


def store(archive):
    root = Path(tempfile.mkdtemp())
    pruw.run("basic", KEYS, trainer=trainer(), out=root / "finished")
    try:
        pruw.run("basic", KEYS, trainer=trainer(), out=root / "interrupted", on_round=interrupt)
    except KeyboardInterrupt:
        pass
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as stored:
        for path in sorted(root.glob("*/*")):
            if path.name not in (".lock", "report.html"):
                stored.write(path, path.relative_to(root))


if __name__ == "__main__":
    store(sys.argv[1])
