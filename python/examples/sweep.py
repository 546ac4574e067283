"""A sweep of a PyTorch model over schemes and seeds, on a pool of processes, that ends in a figure.

Usage: sweep.py [FOLDER]. The same command again runs only what is not done.
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import pandas
import torch
from cnn import SITES, Net, pictures
from matplotlib.figure import Figure

import pruw


def make(keys: dict[str, Any]) -> pruw.Trainer:
    """The sweep has seeded PyTorch, so each seed has its own pictures and first weights."""
    sites = SITES * 6
    return pruw.torch.Trainer(
        Net(),
        train=[pictures(48, site) for site in sites],
        submodels=sites,
        test={site: pictures(200, site) for site in SITES},
        parts={"trunk.*": "shared"},
        optimizer=lambda parameters: torch.optim.SGD(parameters, lr=keys["rate"]),
        batch=16,
    )


def draw(sweep: pruw.Sweep) -> Figure:
    rows = pandas.DataFrame(sweep.rows)
    rows["kB"] = (rows["bytes.up"] + rows["bytes.down"]) / 1000
    figure = Figure(figsize=(6, 4), layout="constrained")
    axes = figure.subplots()
    for (scheme, rate), runs in rows.groupby(["scenario", "rate"]):
        scores = runs["quality.final"]
        label = f"{scheme} at rate {rate}"
        axes.errorbar(runs["kB"].mean(), scores.mean(), scores.std(), fmt="o", label=label)
    axes.set(xlabel="users' traffic, kB", ylabel="accuracy: mean and deviation over the seeds")
    axes.legend()
    return figure


def main(folder: Path, rounds: int = 20, seeds: int = 3) -> pruw.Sweep:
    vary: dict[str, Any] = {
        "scenario": ["plain", "basic", "reshared"],
        "rate": [0.02, 0.1],
        "seed": range(1, seeds + 1),
    }
    with ProcessPoolExecutor(2) as pool:
        sweep = pruw.sweep(
            keys={"rounds": rounds}, vary=vary, trainer=make, out=folder, executor=pool
        )
    draw(sweep).savefig(folder / "figure.png")
    return sweep


if __name__ == "__main__":
    print(main(Path(sys.argv[1] if sys.argv[1:] else "runs/cnn")))
