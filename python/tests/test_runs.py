"""A run loses nothing, whatever the program round it does."""

import json
import multiprocessing
import os
import pickle

import numpy as np
import pytest
from helpers import SMALL, Sums, sha

import pruw


def at_round(number, error):
    def on_round(row):
        if row["round"] == number:
            raise error

    return on_round


def test_each_scored_round_keeps_all_that_evaluate_gave(tmp_path):
    run = pruw.run("basic", {"rounds": 6}, trainer=Sums(), out=tmp_path)
    assert [row["round"] for row in run.rounds if row["scores"]] == [1, 5, 6]
    assert run.rounds[-1]["scores"] == pytest.approx(Sums().evaluate(run.model))
    assert pruw.resume(tmp_path, trainer=Sums()).rounds == run.rounds


@pytest.mark.parametrize("last", [3, 5])
def test_a_run_that_is_stopped_is_a_finished_run_of_so_many_rounds(last, tmp_path):
    stop = at_round(last, pruw.Stop)
    run = pruw.run("basic", trainer=Sums(), out=tmp_path, on_round=stop, transcript=[1])
    short = pruw.run("basic", {"rounds": last}, trainer=Sums())
    assert (sha(run), run.summary["quality"]) == (sha(short), short.summary["quality"])
    assert run.summary["rounds"] == len(run.rounds) == run.model.round == last
    reopened = pruw.resume(tmp_path, trainer=Sums())
    np.testing.assert_equal(reopened.model.of_user(1), short.model.of_user(1))
    line = json.loads((tmp_path / "transcript/database-1.jsonl").read_text().splitlines()[-1])
    assert (line["kind"], line["round"]) == ("row-storage", last)


def test_a_pickled_run_has_every_users_tensors():
    run = pruw.run("basic", {"rounds": 3, "users.per_round": 2}, trainer=Sums())
    copy = pickle.loads(pickle.dumps(run))
    assert (copy.summary, copy.rounds, copy.report) == (run.summary, run.rounds, run.report)
    for user in range(6):
        np.testing.assert_equal(copy.model.of_user(user), run.model.of_user(user))
    with pytest.raises(pruw.InputError, match="damaged"):
        pruw._native.Model(b"other bytes")


def test_a_change_of_the_working_folder_moves_no_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    os.mkdir("else")
    run = pruw.run("basic", SMALL, out="out", on_round=lambda _: os.chdir(tmp_path / "else"))
    assert not os.listdir() and (run.folder / "summary.json").exists()


def test_a_forked_worker_that_lives_on_does_not_hold_the_folder(tmp_path):
    pools = []

    def fork(_):
        pools.append(multiprocessing.get_context("fork").Pool(1))
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        pruw.run("basic", SMALL, out=tmp_path, on_round=fork)
    with pools[0]:
        assert sha(pruw.resume(tmp_path)) == sha(pruw.run("basic", SMALL))


def test_tensors_with_one_exported_name_are_refused_before_any_round(tmp_path):
    trainer = Sums()
    trainer.users, trainer.parts = [pruw.User("a"), pruw.User("a/b")], {}
    trainer.initial = lambda seed: {"w": np.zeros(2), "b/w": np.zeros(2)}
    trainer.train = lambda turn, tensors: None
    with pytest.raises(pruw.InputError, match='"a/b/w"'):
        pruw.run("basic", trainer=trainer, out=tmp_path)
    assert not os.listdir(tmp_path)
