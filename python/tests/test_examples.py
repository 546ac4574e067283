"""The examples in short forms, and the manual's Python as it is printed."""

import doctest
import re
from pathlib import Path

import adapters
import backdoor
import cnn
import flower_server
import pytest
import recommender
import sweep

import pruw


def test_the_cnn_learns_each_sites_names_on_one_trunk():
    run = cnn.main(rounds=15)
    assert run.summary["quality"]["final"] > 0.8
    north, south = run.model.of_submodel("north"), run.model.of_submodel("south")
    assert (north["trunk.1.running_var"] == south["trunk.1.running_var"]).all()


def test_the_sweep_ends_in_a_figure_of_its_settings(tmp_path):
    done = sweep.main(tmp_path, rounds=6, seeds=2)
    assert (tmp_path / "figure.png").read_bytes().startswith(b"\x89PNG")
    assert len(sweep.draw(done).axes[0].get_legend().texts) == 6
    # The three schemes are lossless, and the rate and the seed are not without effect.
    assert len({row["model_sha256"] for row in done.rows}) == 4 and len(done.rows) == 12


def test_the_flower_app_learns_both_tasks():
    quality = pruw.run(keys={"rounds": 30}, trainer=flower_server.trainer()).summary["quality"]
    assert quality["metric"] == "eval_acc" and quality["initial"] < 0.7
    assert all(own["final"] > 0.9 for own in quality["submodels"])


def test_the_recommender_learns_from_private_rows():
    summary = recommender.main(rounds=50).summary
    assert summary["quality"]["final"] < 0.6 * summary["quality"]["initial"]
    assert [part["name"] for part in summary["parts"]] == ["rows", "local"]


def test_the_proof_stops_a_hasty_backdoor_and_not_a_patient_one():
    results = backdoor.main()
    assert all(accuracy > 0.85 for accuracy, _ in results.values())
    fires = {case: rate for case, (_, rate) in results.items()}
    assert fires["hasty", False] > 0.9 > 0.15 > fires["hasty", True]
    assert fires["patient", True] > fires["none", True] + 0.2


@pytest.mark.parametrize("hostile", [3, [20], [-1], [True], "3"])
def test_hostile_users_are_named_by_their_indices(hostile):
    data = [backdoor.examples(4)] * 20
    with pytest.raises(pruw.InputError, match="hostile: give a list"):
        pruw.torch.Trainer(cnn.Net(), data, test=data[0], hostile=hostile)


def test_only_the_adapters_are_stored_and_they_lower_the_loss():
    summary = adapters.main(["finnish", "german"], users_of_each=1, tested=8, rounds=2).summary
    assert (summary["shape"]["length"], summary["shape"]["submodels"]) == (73_728, 2)
    assert summary["quality"]["final"] < summary["quality"]["initial"] - 0.1


@pytest.mark.parametrize("page", ["README.md", "docs/python.md"])
def test_the_manuals_python_runs(page, tmp_path, monkeypatch):
    text = (Path(__file__).parents[2] / page).read_text()
    monkeypatch.chdir(tmp_path)
    names = {}
    for block in re.findall(r"```python\n(.*?)```", text, re.DOTALL):
        exec(block, names)
        quality = names["run"].summary["quality"]
        assert quality["final"] != quality["initial"]
    assert "run" in names


def test_the_packages_own_example_runs():
    assert doctest.testmod(pruw) == (0, 3)


def test_the_librarys_page_runs():
    text = (Path(__file__).parents[2] / "docs/library.md").read_text()
    blocks = re.findall(r"```python\n(.*?)```", text, re.DOTALL)
    exec("\n".join(blocks), {})
    assert len(blocks) == 2
