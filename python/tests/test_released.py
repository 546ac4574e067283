import json
import pickle
import zipfile
from pathlib import Path

import numpy as np
import pytest
from released import network, norms, program

import pruw


def unpacked(archive, folder):
    zipfile.ZipFile(Path(network.__file__).with_name(archive)).extractall(folder)
    return folder


@pytest.fixture
def second(tmp_path):
    return unpacked("format-2.zip", tmp_path)


@pytest.fixture
def third(tmp_path):
    return unpacked("format-3.zip", tmp_path)


def are_alike(model, other, submodel):
    ours, theirs = model.of_submodel(submodel), other.of_submodel(submodel)
    return all(np.allclose(ours[name], theirs[name], rtol=0.02, atol=0.02) for name in ours)


def test_a_program_for_the_release_still_works():
    program.main()


def test_a_run_that_stored_its_constants_opens_and_resumes_to_the_same_model(second):
    finished = pruw.resume(second / "finished", trainer=network.trainer())
    heard = []
    resumed = pruw.resume(second / "interrupted", trainer=network.trainer(), on_round=heard.append)
    assert heard[0]["round"] > 1 and resumed.summary["verified"]
    assert are_alike(resumed.model, finished.model, "north")
    other = pruw.run(second / "finished/scenario.toml", {"seed": 2}, trainer=network.trainer())
    assert not are_alike(other.model, finished.model, "north")


@pytest.mark.parametrize("name", norms.TRAINERS)
def test_statistics_in_an_adapters_units_are_multiplied_back(third, name):
    trainer, folder = norms.TRAINERS[name], third / name
    finished = pruw.resume(folder / "finished", trainer=trainer()).model
    half = pruw.resume(folder / "half", trainer=trainer()).model
    resumed = pruw.resume(folder / "interrupted", trainer=trainer())
    submodel = finished.submodels[0]
    assert max(own.max() for own in finished.of_submodel(submodel).values()) > 10_000
    assert resumed.summary["verified"] and are_alike(resumed.model, finished, submodel)
    assert not are_alike(half, finished, submodel)
    assert are_alike(pickle.loads((folder / "model.pickle").read_bytes()), finished, submodel)


def test_a_stored_sweep_finds_its_finished_points(third):
    summaries = sorted(third.glob("sweep/points/*/summary.json"))
    stored = {json.loads(path.read_text())["model_sha256"] for path in summaries}
    assert {row["model_sha256"] for row in norms.sweep(third / "sweep").rows} == stored
    assert len(list(third.glob("sweep/points/*"))) == 2


def test_the_librarys_stored_shares_rebuild_their_model(third):
    terms = pruw.protocol.Terms(databases=4, submodels=2, length=3, reshare=False)
    shares = [(third / f"shares-{index}.bin").read_bytes() for index in range(4)]
    assert (terms.rebuild(shares) == norms.MODEL).all()
