import json
import zipfile
from pathlib import Path

import pytest
from helpers import sha
from released import network, program

import pruw


@pytest.fixture
def stored(tmp_path):
    zipfile.ZipFile(Path(network.__file__).with_name("format-2.zip")).extractall(tmp_path)
    return tmp_path


def stored_sha(stored):
    return json.loads((stored / "finished/summary.json").read_text())["model_sha256"]


def test_a_program_for_the_release_still_works():
    program.main()


def test_a_stored_pytorch_run_repeats_its_hash_and_another_seed_does_not(stored):
    scenario = stored / "finished/scenario.toml"
    assert sha(pruw.run(scenario, trainer=network.trainer())) == stored_sha(stored)
    assert sha(pruw.run(scenario, {"seed": 2}, trainer=network.trainer())) != stored_sha(stored)


def test_a_stored_pytorch_run_opens_and_an_interrupted_one_resumes_to_its_hash(stored):
    finished = pruw.resume(stored / "finished", trainer=network.trainer())
    heard = []
    resumed = pruw.resume(stored / "interrupted", trainer=network.trainer(), on_round=heard.append)
    assert heard[0]["round"] > 1 and sha(resumed) == stored_sha(stored)
    for name, tensor in finished.model.of_submodel("north").items():
        assert (tensor == resumed.model.of_submodel("north")[name]).all()
