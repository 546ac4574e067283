"""`Run.predict` repeats a run's score, and `pruw.plan` prices a crowd."""

import io
import pickle

import numpy as np
import pandas
import pytest
from helpers import command

import pruw

KEYS = {"data.label": "y", "data.submodel": "site", "data.user": "who", "rounds": 8}


def visits(count=900):
    draw = np.random.default_rng(1)
    words = draw.choice(["good", "bad", "fine", "poor"], count)
    frame = pandas.DataFrame(
        {
            "site": np.arange(count) % 2 + 7,
            "who": [f"p{row % 30}" for row in range(count)],
            "day": pandas.Timestamp("2023-01-01")
            + pandas.to_timedelta(draw.integers(0, 9000, count), unit="h"),
            "amount": np.where(draw.random(count) < 0.1, np.nan, draw.normal(size=count)),
            "shop": [f"s{shop}" for shop in draw.integers(0, 80, count)],
            "note": [f"it was {word} on visit {row % 400}" for row, word in enumerate(words)],
            "member": draw.random(count) < 0.5,
        }
    )
    frame.loc[::17, "day"] = pandas.NaT
    merit = frame.amount.fillna(0) + frame.member + (words == "good") + (frame.day.dt.month > 6)
    return frame.assign(y=(merit + draw.normal(size=count) > 1.2).astype(int))


@pytest.mark.parametrize("trained_on", ["csv", "parquet", "frame"])
def test_any_form_of_the_test_rows_repeats_the_score(tmp_path, trained_on):
    frame, folder = visits(), tmp_path / "run"
    frame.to_csv(tmp_path / "all.csv", index=False)
    frame.to_parquet(tmp_path / "all.parquet")
    if trained_on == "frame":
        run = pruw.run("plain", KEYS, data=frame, out=folder)
    else:
        run = pruw.run("plain", {**KEYS, "data.path": tmp_path / f"all.{trained_on}"}, out=folder)
    test = frame.iloc[pandas.read_csv(folder / "held_out.csv").row - 1]
    new, score = test.drop(columns="y"), run.summary["quality"]["final"]
    assert score > run.summary["quality"]["baseline"] + 0.1

    new.to_csv(tmp_path / "new.csv", index=False)
    new.to_parquet(tmp_path / "new.parquet")
    for rows in [new, tmp_path / "new.csv", tmp_path / "new.parquet"]:
        assert (pickle.loads(pickle.dumps(run)).predict(rows) == test.y).mean() == score
    printed = pandas.read_csv(io.StringIO(command("predict", folder, tmp_path / "new.parquet")))
    assert (printed.prediction.to_numpy() == test.y).mean() == score


def test_arrays_are_predicted_without_a_folder(tmp_path):
    x, site = np.random.default_rng(1).normal(size=(400, 2, 2)), np.array(["a", "b"] * 200)
    y = np.where(site == "a", 2, -2) * x[:, 0, 1] + 5
    np.savez(tmp_path / "all.npz", x=x, y=y, submodel=site)
    run = pruw.run("plain", {"data.path": tmp_path / "all.npz"})
    assert run.predict({"x": x, "submodel": site}) == pytest.approx(y, abs=0.05)
    assert np.isnan(run.predict({"x": x[:2], "submodel": ["a", "c"]})).tolist() == [False, True]
    with pytest.raises(pruw.InputError, match="needs its submodel"):
        run.predict(x)
    with pytest.raises(pruw.InputError, match="takes 4"):
        run.predict({"x": x[:, 0], "submodel": site})


def test_a_small_trainer_is_priced_for_a_large_crowd(tmp_path):
    import torch

    examples = [(torch.randn(8, 50), torch.randint(0, 2, (8,))) for _ in range(4)]
    trainer = pruw.torch.Trainer(
        torch.nn.Linear(50, 2), train=examples, submodels=list("abbb"), test=examples[0]
    )
    asked = {"trainer": trainer, "against": ["reader", "cheat"], "max_databases": 5}
    crowd = pruw.plan(users=1_000_000, max_turn="1MB", **asked)
    assert (crowd["users"], crowd["per_round"]) == (1_000_000, 32)
    assert {"reader", "cheat"} <= set(crowd["advice"][0]["holds_against"])

    best = pruw.plan(save=tmp_path / "best.toml", **asked)["advice"][0]
    for scenario, keys in [(tmp_path / "best.toml", {}), (None, best["keys"])]:
        summary = pruw.run(scenario, {**keys, "rounds": 1}, trainer=trainer).summary
        assert (
            sum(summary["bytes"][way] for way in ["up", "down", "reshare"]) == best["total_bytes"]
        )
        assert summary["seconds"]["simulated"] == pytest.approx(best["seconds"])
    with pytest.raises(pruw.InputError, match="Raise --max-turn"):
        pruw.plan(max_turn=10, **asked)
