"""Frames, and the Parquet files that their libraries write."""

import decimal
import json
import sys

import numpy as np
import pandas
import polars
import pyarrow
import pyarrow.parquet
import pytest
from helpers import sha

import pruw


def frame(count=400):
    a, b = np.random.default_rng(0).normal(size=(2, count)).round(4)
    sites = ["x y", "z/1"] * (count // 2)
    return pandas.DataFrame({"a": a, "b": b, "site": sites, "y": (a + b > 0) * 1})


def run(source, **keys):
    keys = {f"data.{key}": value for key, value in {"label": "y", **keys}.items()}
    keys |= {"rounds": 10, "training.trials": False}
    if hasattr(source, "exists"):
        return pruw.run("basic", {**keys, "data.path": source})
    return pruw.run("basic", keys, data=source)


def score(done):
    return done.summary["quality"]["final"]


def test_a_frame_and_its_parquet_file_give_one_model(tmp_path):
    data, file = frame(), tmp_path / "t.pq"
    data = data.assign(a=list(data[["a", "b"]].to_numpy()), b=["u\rv", "w"] * 200)
    data = data.assign(day=pandas.date_range("2024-01-01", periods=400), f=data.y.astype("f4") / 10)
    data.to_parquet(file)
    frames = [
        pandas.read_parquet(file),
        pandas.read_parquet(file, dtype_backend="pyarrow"),
        pandas.read_parquet(file).set_index([np.arange(400), -np.arange(400)]),
        polars.read_parquet(file),
        pyarrow.parquet.read_table(file),
    ]
    assert {sha(run(own)) for own in frames} == {sha(run(file))} and score(run(file)) > 0.9


def test_a_number_names_the_column_that_the_frame_calls_so():
    named = frame()[["a", "b", "y"]]
    numbered = named.set_axis([0, 1, 2], axis=1)
    assert sha(run(numbered, label=2, ignore=[0])) == sha(run(named, ignore=["a"]))
    assert sha(run(named, label=3)) == sha(run(named))


@pytest.mark.parametrize("kind", ["category", "str"])
def test_ids_that_are_declared_to_be_words_are_no_amounts(kind):
    random = np.random.default_rng(0)
    shops = random.integers(30, size=900)
    data = pandas.DataFrame({"shop": shops, "y": random.integers(2, size=30)[shops]})
    data = data.astype({"shop": kind})
    assert score(run(data)) > 0.95 > 0.8 > score(run(data.astype({"shop": float})))


def test_without_arrow_a_frame_is_refused(monkeypatch):
    data = frame().astype({"site": object})
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(pruw.InputError, match="needs pyarrow"):
        run(data)


def test_a_word_among_numbers_is_judged_as_in_a_file():
    data = frame()
    mixed = data.astype({"a": object})
    data.loc[3, "a"], mixed.loc[3, "a"] = np.nan, "n/a"
    assert sha(run(mixed)) == sha(run(data)) and mixed.a[4] == data.a[4]


def test_declared_types_reach_the_features_from_decimals_lists_records_and_partitions(tmp_path):
    shop = np.arange(600) % 6
    ids = pyarrow.array(
        [decimal.Decimal(10**18 + int(own)) for own in shop], pyarrow.decimal128(38)
    )
    codes = [f"{10 * own:05}" for own in shop]
    columns = {
        "id": ids,
        "list": [[code, "7"] for code in codes],
        "record": [{"codes": [{"zip": code}]} for code in codes],
        "key": codes,
    }
    for name, column in columns.items():
        table = pyarrow.table({name: column, "y": shop % 2, "x": np.ones(600)})
        keys = [name] if name == "key" else None
        pyarrow.parquet.write_to_dataset(table, tmp_path / name, partition_cols=keys)
        assert run(tmp_path / name).summary["shape"]["length"] == 2 * (6 + 1), name


def test_a_class_label_is_classes_with_its_names(tmp_path):
    names = [f"topic{at}" for at in range(30)]
    about = {"info": {"features": {"y": {"names": names, "_type": "ClassLabel"}}}}
    labels = np.arange(620) % 31 - 1
    columns = {"word": [f"w{own}" for own in labels], "y": labels}
    table = pyarrow.table(columns, metadata={"huggingface": json.dumps(about)})
    pyarrow.parquet.write_table(table, tmp_path / "t.parquet")
    summary = run(tmp_path / "t.parquet").summary
    assert summary["quality"]["metric"] == "accuracy"
    assert any("20 rows dropped" in line for line in summary["warnings"])
    assert any(
        "data.task" in line for line in run(table.to_pandas()[labels >= 0]).summary["warnings"]
    )


def test_shards_and_partitions_are_one_table(tmp_path):
    data = frame().sort_values("site", kind="stable")
    data.to_parquet(tmp_path / "pandas", partition_cols=["site"], index=False)
    polars.from_pandas(data).write_parquet(tmp_path / "polars", partition_by="site")
    for index, part in enumerate([data[:100], data[:0], data[100:]]):
        table = pyarrow.Table.from_pandas(part, preserve_index=False)
        (tmp_path / "shards").mkdir(exist_ok=True)
        pyarrow.parquet.write_table(table, tmp_path / f"shards/{index:032x}-0.parquet")
    expected = sha(run(data, submodel="site"))
    for name in ["pandas", "polars", "shards"]:
        done = run(tmp_path / name, submodel="site")
        assert (sha(done), done.model.submodels) == (expected, ("x y", "z/1"))
        assert run(tmp_path / name).summary["shape"]["submodels"] == 1


def test_lists_may_be_nested_eight_deep():
    def nested(levels):
        values = frame().a.tolist()
        for _ in range(levels):
            values = [[own] for own in values]
        return pyarrow.table({"a": values, "y": frame().y})

    assert sha(run(nested(8))) == sha(run(nested(0)))
    with pytest.raises(pruw.InputError, match="limit of 8"):
        run(nested(9))


def test_a_small_file_that_swells_is_refused_by_its_limit():
    words = pyarrow.DictionaryArray.from_arrays(np.zeros(200_000, "i4"), ["word " * 6000])
    lists = pyarrow.ListArray.from_arrays([0, 30_000, 30_000], np.zeros(30_000, "i1"))
    with pytest.raises(pruw.InputError, match="limit of 1.00 GB"):
        run(pyarrow.table({"a": words, "y": np.arange(200_000) % 2}))
    with pytest.raises(pruw.InputError, match="limit of 10,000"):
        run(pyarrow.table({"a": lists, "y": [0, 1]}))


def test_words_in_an_index_without_a_name_are_not_dropped_in_silence(caplog):
    keys = {"data.label": "y", "rounds": 1}
    pruw.run("basic", keys, data=frame().set_index(["site", np.arange(400)]))
    assert "has no name" not in caplog.text
    pruw.run("basic", keys, data=frame().set_index(["site", np.array(["low", "high"] * 200)]))
    assert "level 1 of the index has no name" in caplog.text
