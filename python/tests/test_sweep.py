import csv
import json
import multiprocessing
import os
import pickle
import shutil
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor
from types import SimpleNamespace

import numpy as np
import pandas
import pytest
import submitit
from helpers import SMALL, Sums, command, sha

import pruw

KEYS, VARY = {"rounds": 5, "checkpoint_every": 2}, {"seed": [1, 2], "pace": [0.5, 1.0]}


class Paced(Sums):
    def __init__(self, keys):
        super().__init__()
        self.pace, self.jitter = keys["pace"], np.random.random()

    def train(self, turn, tensors):
        if self.pace < 0 and turn.round > 1:
            raise ZeroDivisionError("no pace")
        tensors["head"] += self.pace * self.jitter / 100
        return super().train(turn, tensors)


def hashes(sweep):
    return [row["model_sha256"] for row in sweep.rows]


def alone():
    for seed in VARY["seed"]:
        for pace in VARY["pace"]:
            np.random.seed(seed)
            yield sha(pruw.run("basic", {**KEYS, "seed": seed}, trainer=Paced({"pace": pace})))


def test_a_sweep_has_the_commands_folders_table_and_rows(tmp_path):
    vary = {"protocol.scheme": ["basic", "plain"], "seed": range(1, 3)}
    sweep = pruw.sweep("basic", SMALL, vary=vary, out=tmp_path)
    folders = sorted(os.listdir(tmp_path / "points"))
    words = ["--vary", "protocol.scheme=basic,plain", "--vary", "seed=1..2", "--out", tmp_path]
    assert command("sweep", "basic", *words, keys=SMALL).strip() == repr(sweep).strip()
    assert sorted(os.listdir(tmp_path / "points")) == folders and len(folders) == 4
    stored = list(csv.DictReader((tmp_path / "sweep.csv").open()))
    assert list(pandas.DataFrame(sweep.rows)) == list(stored[0]) and sweep.rows[1]["seed"] == 2
    assert [row["bytes.up"] for row in sweep.rows] == [int(row["bytes.up"]) for row in stored]
    assert sweep.report == (tmp_path / "report.html").read_text()


@pytest.mark.parametrize("start", [None, "fork", "spawn"])
def test_each_point_is_the_run_alone_on_any_executor(start, tmp_path):
    pool = start and ProcessPoolExecutor(2, multiprocessing.get_context(start))
    sweep = pruw.sweep("basic", KEYS, vary=VARY, trainer=Paced, out=tmp_path, executor=pool)
    assert hashes(sweep) == list(alone()) and len(set(hashes(sweep))) == 4
    # The pool's workers live on, and hold no folder.
    again = pruw.sweep("basic", KEYS, vary=VARY, trainer=Paced, out=tmp_path, executor=pool)
    assert again.rows == sweep.rows == pickle.loads(pickle.dumps(sweep)).rows
    pool and pool.shutdown()


@pytest.mark.slurm
def test_each_point_is_the_run_alone_on_slurm(tmp_path, monkeypatch):
    assert shutil.which("sbatch")
    monkeypatch.setenv("PYTHONPATH", os.path.dirname(__file__))
    executor = submitit.SlurmExecutor(tmp_path / "logs")
    executor.update_parameters(partition="debug", time=5)
    out = tmp_path / "out"
    sweep = pruw.sweep("basic", KEYS, vary=VARY, trainer=Paced, out=out, executor=executor)
    assert hashes(sweep) == list(alone())
    assert len(list((tmp_path / "logs").glob("*_result.pkl"))) == 4


def test_an_interrupted_sweep_goes_on_from_its_checkpoints(tmp_path):
    rounds, is_broken = [], True

    def make(keys):
        def meddle(turn, _):
            # Every point is tried in round 1, finished or not.
            rounds.extend([(keys["seed"], turn.round)] * (turn.round > 1))
            if is_broken and (keys["seed"], turn.round) == (2, 4):
                raise KeyboardInterrupt

        trainer = Paced(keys)
        trainer.meddle = meddle
        return trainer

    with pytest.raises(KeyboardInterrupt):
        pruw.sweep("basic", KEYS, vary=VARY, trainer=make, out=tmp_path)
    assert (tmp_path / "sweep.csv").read_text().count(",done,") == 2
    rounds, is_broken = [], False
    assert hashes(pruw.sweep("basic", KEYS, vary=VARY, trainer=make, out=tmp_path)) == list(alone())
    assert rounds[0] == (2, 3)


def test_a_failed_point_stops_no_other(tmp_path, caplog):
    sweep = pruw.sweep("basic", KEYS, vary={"pace": [-1, 1]}, trainer=Paced, out=tmp_path)
    assert [row["status"] for row in sweep.rows] == ["failed", "done"]
    assert sweep.rows[0]["error"] == "ZeroDivisionError: no pace" and "no pace" in caplog.text


def test_a_name_that_the_trainer_never_looks_up_gets_a_warning(tmp_path, caplog):
    pruw.sweep("basic", KEYS, vary={"pace": [1, 2], "lr": [1, 2]}, trainer=Paced, out=tmp_path)
    assert "lr changed no model" in caplog.text and "pace changed" not in caplog.text


def test_another_model_gets_new_folders(tmp_path):
    def make(users):
        trainer = Sums()
        trainer.users = trainer.users[:users]
        return trainer

    first, second = (
        pruw.sweep("basic", KEYS, vary={"seed": [1]}, trainer=lambda _, n=n: make(n), out=tmp_path)
        for n in (6, 4)
    )
    assert first.rows[0]["folder"] != second.rows[0]["folder"]
    summary = json.loads((tmp_path / second.rows[0]["folder"] / "summary.json").read_text())
    assert summary["shape"]["users"] == 4


@pytest.mark.parametrize(
    "options, phrase",
    [
        ({"vary": {"pace": [1], "sead": [1]}}, "sead: unknown key. Did you mean seed"),
        ({"vary": {"pace": [1], "protocol.databases": [6, 1]}}, "protocol.databases=1"),
        ({"vary": {"pace": [1, 1]}}, "twice"),
        ({"vary": {"pace": 1}}, "list of values"),
        ({"vary": {}}, "vary: give keys"),
        ({"trainer": Sums()}, "give a function"),
        ({"trainer": dict}, "no pruw.Trainer"),
        ({"trainer": None}, "pace: unknown key"),
        ({"executor": 4}, "submit"),
    ],
)
def test_a_bad_sweep_is_refused_before_it_has_a_folder(options, phrase, tmp_path):
    with pytest.raises(pruw.InputError, match=phrase):
        pruw.sweep("basic", out=tmp_path / "out", **{"vary": VARY, "trainer": Paced, **options})
    assert not os.listdir(tmp_path)


def test_a_sweep_larger_than_a_cap_on_jobs_waits_for_room_and_cancels_nothing(tmp_path):
    class Capped:
        queued = 0

        def submit(self, job):
            if self.queued == 3:
                raise RuntimeError("QOSMaxSubmitJobPerUserLimit")
            self.queued += 1
            # As submitit queues a job again that has timed out.
            again = pickle.loads(pickle.dumps(job.checkpoint()))
            return SimpleNamespace(result=lambda: self.finish(again), cancel=pytest.fail)

        def finish(self, submission):
            self.queued -= 1
            submission.result()

    sweep = pruw.sweep("basic", KEYS, vary=VARY, trainer=Paced, out=tmp_path, executor=Capped())
    assert hashes(sweep) == list(alone())


def test_a_function_that_is_the_first_to_import_torch_is_seeded(tmp_path):
    script = """if True:
        import sys, pruw
        def make(keys):
            import torch, pruw.torch
            data = torch.randn(8, 2), torch.randn(8, 1)
            return pruw.torch.Trainer(torch.nn.Linear(2, 1), [data] * 2, test=data)
        for out in sys.argv[1:]:
            sweep = pruw.sweep("basic", {"rounds": 1}, vary={"seed": [1]}, trainer=make, out=out)
            print(sweep.rows[0]["model_sha256"])
    """
    command = [sys.executable, "-c", script, tmp_path / "first", tmp_path / "second"]
    first, second = subprocess.run(command, capture_output=True, check=True).stdout.split()
    assert first == second != b"None"


def test_values_past_a_limit_are_refused_at_once(tmp_path):
    deep = []
    for _ in range(10_000):
        deep = [deep]
    with pytest.raises(pruw.InputError, match="more than 100,000 values"):
        pruw.sweep(vary={"seed": range(10**12)}, out=tmp_path)
    for value, phrase in [(deep, "more than 16 deep"), (range(10**12), "100,000 items")]:
        with pytest.raises(pruw.InputError, match=phrase):
            pruw.run(None, {"data.ignore": value}, data=pandas.DataFrame({"x": [1]}))
