"""The functions do what the command does."""

import csv
import html
import json
import logging
import os
import subprocess
import sys
import time

import numpy as np
import pandas
import polars
import pytest
from helpers import SMALL, Sums, command, sha

import pruw


def test_the_default_run_has_the_hash_of_the_command_and_writes_no_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run = pruw.run()
    assert not os.listdir() and run.folder is None
    assert sha(run) == json.loads(command("run", "--json"))["model_sha256"]
    assert pruw.__version__ == run.summary["version"]


def test_a_run_has_what_its_folder_has_and_reopens_from_it(tmp_path):
    keys, seen = {**SMALL, "model": {"hidden": [3], "local": ["*.bias"]}}, []
    run = pruw.run("basic", keys, out=tmp_path, transcript=[2], on_round=seen.append)
    assert run.summary == json.loads((tmp_path / "summary.json").read_text())
    rows = list(csv.DictReader((tmp_path / "rounds.csv").read_text().splitlines()))
    assert list(pandas.DataFrame(run.rounds)) == list(rows[0]) and seen == run.rounds
    assert [float(row["loss"]) for row in rows] == [row["loss"] for row in run.rounds]
    assert (tmp_path / "transcript/database-2.jsonl").stat().st_size > 0

    again = pruw.resume(tmp_path)
    assert (again.summary, again.rounds) == (run.summary, run.rounds)
    for user in range(12):
        np.testing.assert_equal(again.model.of_user(user), run.model.of_user(user))


def test_plan_and_audit_are_those_of_the_command(tmp_path):
    for words, sizes in [
        ([], {}),
        (["--submodels", "9", "--length", "1e6"], {"submodels": 9, "length": 1e6}),
        (["--rows", "1000", "--width", "4"], {"rows": 1000, "width": 4}),
    ]:
        printed = command("plan", "basic", "--json", *words, keys=SMALL)
        assert pruw.plan("basic", SMALL, **sizes) == json.loads(printed)
    printed = command("audit", "basic", "--json", "--coalition", "2", keys=SMALL, cwd=tmp_path)
    assert pruw.audit("basic", SMALL, coalition=2) == json.loads(printed)


def test_an_index_of_dates_is_data_though_it_has_no_name():
    hours = pandas.date_range("2023-01-01", periods=400, freq="h")
    frame = pandas.DataFrame({"x": np.arange(400) % 7, "y": np.sin(hours.hour * np.pi / 12)}, hours)
    quality = pruw.run("basic", {"data.label": "y"}, data=frame).summary["quality"]
    assert quality["final"] < quality["baseline"] / 4


def test_frames_train_like_the_same_table_in_a_file(tmp_path):
    random = np.random.default_rng(0)
    x, site = random.normal(size=300), random.choice(['a "b"', "c,d"], 300)
    columns = {"row": range(300), "x": x, "site": site, "y": (x > 0) ^ (site == "c,d")}
    frame, keys = pandas.DataFrame(columns), {"data.label": "y", "data.submodel": "site"}
    frame.loc[5, "x"] = np.nan
    frame.to_csv(tmp_path / "table.csv", index=False)
    expected = pruw.run("basic", {**keys, "data.path": tmp_path / "table.csv"})
    assert expected.summary["quality"]["final"] > 0.9

    other = polars.read_csv(tmp_path / "table.csv")
    for data in [frame, frame.set_index("site"), other, other.lazy()]:
        run = pruw.run("basic", keys, data=data)
        assert sha(run) == sha(expected)
        assert any("only numbers or names the rows" in line for line in run.summary["warnings"])
    with pytest.raises(pruw.InputError, match="data.label.*site"):
        pruw.run("basic", {"data.label": "sight"}, data=frame)

    pruw.run("basic", keys, data=frame, out=tmp_path / "run")
    assert sha(pruw.resume(tmp_path / "run", data=frame)) == sha(expected)
    with pytest.raises(pruw.InputError, match="from that program"):
        pruw.resume(tmp_path / "run")


@pytest.mark.parametrize(
    "arguments, phrase",
    [
        ({"scenario": "basics"}, "no such file or built-in"),
        ({"scenario": {"rounds": 1}}, "scenario: give a name"),
        ({"keys": {"protocol.database": 6}}, "protocol.databases"),
        ({"keys": {"rounds": "3"}}, "rounds"),
        ({"keys": {"rounds": None}}, "rounds: None"),
        ({"keys": {"rounds": 10**30}}, "rounds"),
        ({"keys": ["rounds"]}, "keys: give a dict"),
        ({"threads": 0}, "threads"),
        ({"transcript": [1]}, "needs a folder"),
        ({"trainer": Sums}, "an instance"),
        ({"data": np.zeros((3, 3))}, "not a ndarray"),
        ({"data": pandas.DataFrame({"x": [np.ones(2), "a"]})}, "'x' holds lists"),
        ({"data": pandas.DataFrame()}, "the table"),
    ],
)
def test_bad_input_is_a_value_error_that_names_it(arguments, phrase):
    with pytest.raises(ValueError, match=phrase) as refusal:
        pruw.run(**arguments)
    assert refusal.type is pruw.InputError


def test_a_failed_run_and_a_panic_are_run_errors():
    with pytest.raises(pruw.RunError, match="no write was committed"):
        pruw.run("basic", {**SMALL, "faults.user_dropout": 1})
    with pytest.raises(pruw.RunError, match="panicked.*it was asked to"):
        pruw._native.panic(None)


def test_rounds_and_warnings_go_through_logging(caplog):
    with caplog.at_level(logging.INFO, "pruw"):
        pruw.run("basic", {**SMALL, "protocol.slots": 4})
    lines = {record.getMessage()[:14]: record.levelname for record in caplog.records}
    assert (lines["round 4/4  wri"], lines["protocol.slots"]) == ("INFO", "WARNING")
    assert "DEBUG" not in lines.values()


def test_long_work_draws_a_bar_only_where_it_is_wanted(capsys):
    for progress in (None, True):
        pruw.run("basic", SMALL, progress=progress, on_round=lambda _: time.sleep(0.3))
        assert ("4/4 rounds" in capsys.readouterr().err) == bool(progress)


def test_a_run_shows_briefly_or_as_its_report_and_names_stay_text():
    trainer = Sums()
    trainer.users = [pruw.User("<script>\x1b")] * 6
    run = pruw.run("basic", {"rounds": 2}, trainer=trainer)
    told = [*run.summary["privacy"], *run.summary["warnings"]]
    assert sha(run)[:16] in repr(run) and len(repr(run).splitlines()) == 3 + len(told)
    assert "<svg" in run.report and "<script>" not in run.report
    assert html.escape(run.report) in run._repr_html_()


def test_importing_takes_no_signal_and_no_extra():
    script = """if True:
        import signal, sys, numpy
        caught = lambda: [line for line in open("/proc/self/status") if line.startswith("SigCgt")]
        before = caught()
        import pruw
        pruw.run("basic", {"rounds": 1})
        assert caught() == before and signal.getsignal(signal.SIGINT) is signal.default_int_handler
        assert not {"torch", "flwr", "pandas", "polars"} & set(sys.modules)
        sys.modules["torch"] = None
        pruw.torch
    """
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stderr.endswith("pip install 'pruw[torch]'\n"), done.stderr


def test_the_command_has_its_exit_status_and_a_batch_script_that_starts_it_again(tmp_path):
    command("run", "nothing", status=2)
    sweep = ["sweep", "--vary", "seed=1", "--out", tmp_path]
    script = command(*sweep, "--slurm", "--dry-run", keys=SMALL)
    subprocess.run(["bash", "-c", script], env={"SLURM_ARRAY_TASK_ID": "0"}, check=True)
    assert len(list(tmp_path.glob("points/*/summary.json"))) == 1
