"""A trainer of one's own, in numpy."""

import os
import signal
import threading
import traceback

import numpy as np
import pytest
from helpers import SMALL, Sums, sha

import pruw

KEYS = {"rounds": 12, "checkpoint_every": 4, "protocol.slots": 8}


def run(trainer, scenario="basic", **options):
    return pruw.run(scenario, KEYS, trainer=trainer, **options)


def test_all_four_parts_learn_and_privacy_changes_no_bit(tmp_path):
    private = run(Sums(), out=tmp_path)
    quality = private.summary["quality"]
    assert quality["initial"] > 4 and quality["final"] < 0.05
    assert (quality["metric"], quality["baseline"], [*quality["metrics"]]) == (
        "error",
        2.5,
        ["first"],
    )
    assert [own["final"] is None for own in quality["submodels"]] == [True, False]
    assert {part["name"] for part in private.summary["parts"]} == {
        "shared",
        "submodel",
        "rows",
        "local",
    }
    assert sha(private) == sha(run(Sums(), "plain"))

    a, b = map(private.model.of_submodel, "ab")
    assert (a["trunk.weight"] == b["trunk.weight"]).all() and (a["head"] != b["head"]).all()
    reopened = pruw.resume(tmp_path, trainer=Sums()).model
    np.testing.assert_equal(reopened.of_user(3), private.model.of_user(3))
    for ask in (lambda: reopened.of_submodel("c"), lambda: reopened.of_user(-1)):
        with pytest.raises(pruw.InputError):
            ask()


def test_a_trainer_has_a_plan_an_audit_and_noise():
    assert pruw.plan("basic", KEYS, trainer=Sums())["parts"]["rows"] == 80
    assert pruw.audit("basic", KEYS, trainer=Sums())["promises_hold"]
    noisy = pruw.run("basic", {**KEYS, "privacy.epsilon": 8}, trainer=Sums())
    assert noisy.summary["differential_privacy"]["epsilon"] == 8


def test_calls_come_on_the_calling_thread_in_an_order_that_threads_do_not_change():
    def calls(threads):
        seen = []
        note = Sums(lambda turn, _: seen.append((threading.get_ident(), turn.round, turn.user)))
        run(note, threads=threads)
        return seen

    first = calls(1)
    assert len(first) == 6 + 72 and {call[0] for call in first} == {threading.get_ident()}
    assert calls(3) == first and calls(6) == first


def test_other_threads_run_while_the_emulation_does(tmp_path):
    # The emulation waits for this pipe, which only another Python thread can fill.
    os.mkfifo(pipe := tmp_path / "scenario")
    threading.Timer(0.2, pipe.write_text, ["rounds = 2\ndata.source = 'synthetic'"]).start()
    assert len(pruw.run(pipe).rounds) == 2


@pytest.mark.parametrize("error", [ZeroDivisionError("mine"), KeyboardInterrupt()])
@pytest.mark.parametrize("round", [2, 7])
def test_an_exception_comes_back_as_itself_and_the_run_resumes(tmp_path, error, round):
    def fail_once(turn, tensors):
        assert not failed
        if turn.round == round:
            failed.append(turn)
            raise error

    failed = []
    with pytest.raises(type(error)) as caught:
        run(Sums(fail_once), out=tmp_path)
    assert caught.value is error and traceback.extract_tb(caught.tb)[-1].name == "fail_once"

    more_users, other_shape, other_data = Sums(), Sums(), Sums()
    more_users.users, other_data.fingerprint = [*Sums.users[:-1], pruw.User("a")], "v2"
    other_shape.initial = lambda seed: {**Sums().initial(seed), "head": np.zeros((1, 4))}
    for other in (more_users, other_shape, other_data):
        with pytest.raises(pruw.InputError, match="has changed"):
            pruw.resume(tmp_path, trainer=other)
    resumed, whole = pruw.resume(tmp_path, trainer=Sums()), run(Sums())
    assert (sha(resumed), resumed.rounds) == (sha(whole), whole.rounds)


def test_an_exception_in_on_round_stops_after_that_very_round(tmp_path):
    with pytest.raises(ZeroDivisionError):
        run(Sums(), out=tmp_path, on_round=lambda report: 1 / (report["round"] - 3))
    later = []
    assert sha(pruw.resume(tmp_path, trainer=Sums(), on_round=later.append)) == sha(run(Sums()))
    assert later[0]["round"] == 4


def test_ctrl_c_stops_a_run_that_is_not_in_python_and_leaves_a_checkpoint(tmp_path):
    def press_once_it_runs():
        while not (tmp_path / "rounds.csv").exists():
            threading.Event().wait(0.01)
        os.kill(os.getpid(), signal.SIGINT)

    threading.Thread(target=press_once_it_runs).start()
    with pytest.raises(KeyboardInterrupt):
        pruw.run("basic", {**SMALL, "rounds": 10**6, "checkpoint_every": 0}, out=tmp_path)
    assert (tmp_path / "checkpoint.bin").exists()
    with pytest.raises(ZeroDivisionError):
        pruw.resume(tmp_path, on_round=lambda report: 1 / (report["round"] == 1))


@pytest.mark.parametrize(
    "spoil, phrase",
    [
        (lambda tensors: tensors.update(head=np.zeros((2, 2))), r"'head' has the shape \(2, 2\)"),
        (lambda tensors: tensors.update(table=np.zeros((40, 2))), "'table' has the shape"),
        (lambda tensors: tensors.update(head=np.zeros(4, int)), "'head' has the dtype int64"),
        (lambda tensors: tensors.update(head=[0.0] * 4), "'head' is a list"),
        (lambda tensors: tensors.update(haed=np.zeros(4)), "'haed' is no tensor"),
        (lambda tensors: tensors.pop("head"), "lack 'head'"),
    ],
)
def test_a_wrong_tensor_is_refused_with_its_name_and_its_user(spoil, phrase):
    with pytest.raises(pruw.InputError, match=f"user 4 in round 1: .*{phrase}"):
        run(Sums(lambda turn, tensors: turn.user == 4 and spoil(tensors)))


@pytest.mark.parametrize(
    "attribute, value, phrase",
    [
        (
            "wanted",
            lambda turn: [40 * (turn.user == 2)],
            "user 2: row 40 is out of range for 'table'",
        ),
        ("wanted", lambda turn: [-1], "row -1"),
        ("wanted", lambda turn: [0.5], "no list of row numbers"),
        ("parts", {"trnk.*": "shared"}, "matches no tensor. The tensors are 'trunk.weight'"),
        ("parts", {"head": "public"}, "'public' is no part"),
        ("users", [], "no users"),
        ("users", ["a"], "no pruw.User"),
        ("users", [pruw.User("a", -1)], "examples of user 0"),
        ("evaluate", lambda model: 0.5, "evaluate: return scores"),
        ("train", lambda turn, tensors: tensors, "the loss is"),
        ("initial", lambda seed: {**Sums().initial(0), "head": np.full(4, np.inf)}, "head.*inf"),
    ],
)
def test_a_trainer_that_makes_no_sense_is_refused_by_name(attribute, value, phrase):
    trainer = Sums()
    setattr(trainer, attribute, value)
    with pytest.raises(pruw.InputError, match=phrase):
        run(trainer)


class Adds(pruw.Trainer):
    users = [pruw.User(examples=examples) for examples in (1, 3, 0)]

    def __init__(self, amount):
        self.amount = amount

    def initial(self, seed):
        return {"w": np.zeros((2, 3))}

    def train(self, turn, tensors):
        assert turn.user != 2
        tensors["w"] = np.asfortranarray(tensors["w"] + self.amount * np.arange(6).reshape(2, 3))

    def evaluate(self, model):
        return {"sum": model.of_submodel("all")["w"].sum()}


def test_an_update_needs_no_loss_and_no_order_in_memory():
    result = pruw.run("basic", {"rounds": 1, "training.weighting": "equal"}, trainer=Adds(0.75))
    np.testing.assert_allclose(result.model.of_user(0)["w"].flat, np.arange(6) / 2, atol=1e-4)
    assert result.rounds[0]["loss"] is None


@pytest.mark.parametrize("amount", [1e-6, 10, 1e6])
def test_an_update_of_any_size_arrives_whole(amount):
    result = pruw.run("basic", {"rounds": 1}, trainer=Adds(amount))
    assert result.summary["quality"]["final"] == pytest.approx(15 * amount, rel=0.02)


def test_a_run_says_when_a_clip_that_was_asked_for_bites():
    keys = {"rounds": 1, "training.clip": 4}
    said = [str(pruw.run("basic", keys, trainer=Adds(amount))) for amount in (10, 0.1)]
    assert ["training.clip" in text for text in said] == [True, False]
