"""Flower's apps, with messages or with a `client_fn`."""

import pickle

import flower_server
import numpy as np
import pytest
from flwr.app import ArrayRecord, ConfigRecord, Error, Message, MetricRecord, RecordDict
from flwr.client import Client, NumPyClient
from flwr.clientapp import ClientApp
from flwr.common import Code, FitRes, Status, ndarrays_to_parameters
from helpers import sha

import pruw


class Level(NumPyClient):
    def __init__(self, target, count=10):
        self.target, self.count, self.configs = target, count, []

    def get_parameters(self, *, config):
        return [np.zeros(1)]

    def fit(self, parameters, config):
        return [np.full(1, float(self.target))] * bool(self.count), self.count, {}

    def evaluate(self, parameters, config):
        self.configs.append(config)
        return float(parameters[0][0]), self.count, {}


class Raw(Client):
    def fit(self, ins):
        return FitRes(Status(Code.OK, ""), ndarrays_to_parameters([np.full(1, 3.0)]), 10, {})


def average(clients, **options):
    run = pruw.run("basic", {"rounds": 1}, trainer=pruw.flower.Trainer(clients, **options))
    return pytest.approx(run.model.of_submodel("all")["0"][0], abs=1e-3)


def test_every_kind_of_client_is_averaged_by_its_examples():
    app = ClientApp(lambda context: Level(1 + 2 * context.node_config["partition-id"]).to_client())
    assert average([app, app]) == 2
    assert average([Level(1).to_client(), Raw()]) == 2
    assert average([Level(1, 2), Level(3, 2)] + [Level(9, 0)] * 4) == 2
    copy = pickle.loads(pickle.dumps(pruw.flower.Trainer([Level(1).to_client(), Raw()])))
    assert pruw.run("basic", {"rounds": 1}, trainer=copy).summary["quality"]["final"] == 2


def test_evaluate_gets_the_round_or_a_config_of_its_own():
    client = Level(1)
    pruw.run("basic", {"rounds": 6}, trainer=pruw.flower.Trainer([client]))
    assert client.configs == [{"server-round": n, "server_round": n} for n in (0, 1, 5, 6)]
    average([client], evaluate_config=lambda round: {"twice": 2 * round})
    assert client.configs[-1] == {"twice": 2}


@pytest.mark.parametrize("error", [KeyboardInterrupt, ZeroDivisionError])
def test_a_contexts_state_lasts_through_a_resume(error, tmp_path):
    def interrupt(row):
        if row["round"] == 3:
            raise error

    keys, trainer = {"rounds": 6, "users.per_round": 5}, flower_server.trainer()
    expected = sha(pruw.run("basic", keys, trainer=trainer))
    with pytest.raises(error):
        pruw.run("basic", keys, trainer=trainer, out=tmp_path, on_round=interrupt)
    heard = []
    run = pruw.resume(tmp_path, trainer=pickle.loads(pickle.dumps(trainer)), on_round=heard.append)
    assert (sha(run), heard[0]["round"]) == (expected, 4)
    assert list(trainer.record(run.model.of_user(0))) == [
        "0.weight",
        "0.bias",
        "2.weight",
        "2.bias",
    ]


def counting_app(seen, metrics=None):
    app = ClientApp()

    @app.train()
    def train(message, context):
        turns = context.state.get("own", {"turns": 0})["turns"] + 1
        context.state["own"] = ConfigRecord({"turns": turns})
        seen.append(
            (context.node_config["partition-id"], message.content["config"]["server-round"], turns)
        )
        if context.node_config["partition-id"] == 2:
            return Message(Error(0, "no battery"), reply_to=message)
        records = {
            "m": MetricRecord(metrics or {"num-examples": 3}),
            "a": ArrayRecord([np.ones(1)]),
        }
        return Message(RecordDict(records), reply_to=message)

    return app


def test_each_node_has_its_own_state_and_one_that_fails_is_left_out(caplog):
    seen = []
    trainer = pruw.flower.Trainer([counting_app(seen)] * 3, initial=[np.zeros(1)])
    run = pruw.run("basic", {"rounds": 3}, trainer=trainer)
    assert sorted(own for own in seen if own[0] < 2) == [
        (node, round, round) for node in (0, 1) for round in (1, 2, 3)
    ]
    assert seen[-1] == (2, 3, 3)
    assert run.model.of_user(0)["0"] == 1 and "no battery" in caplog.text


@pytest.mark.parametrize(
    "clients, options, phrase",
    [
        ([counting_app([])], {}, "Give `initial`"),
        ([counting_app([], {"n": 1})], {"initial": [np.zeros(1)]}, "num-examples"),
        ([counting_app([])], {"initial": {"w": np.zeros(1)}}, "'0', where the model has 1, 'w'"),
        (counting_app([]), {}, "give a list"),
        ([print], {}, "is no ClientApp"),
    ],
)
def test_what_fedavg_would_refuse_is_refused_by_name(clients, options, phrase):
    with pytest.raises(pruw.InputError, match=phrase):
        pruw.flower.Trainer(clients, **options)
