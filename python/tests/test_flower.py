import numpy as np
import pytest
from flwr.client import NumPyClient
from flwr.common import Code, FitRes, Status, ndarrays_to_parameters, parameters_to_ndarrays
from flwr.server.strategy import FedAvgM, FedYogi
from flwr.server.strategy.aggregate import aggregate, weighted_loss_avg
from helpers import sha

import pruw

STEP = 2.0**-16


class Line(NumPyClient):
    def __init__(self, examples, slope, jitter=0.0):
        self.x = np.random.default_rng(examples).normal(size=(examples, 3))
        self.y, self.jitter, self.rounds = self.x.sum(1) * slope, jitter, []

    def get_parameters(self, config):
        return [np.zeros(3), np.array(7), np.zeros((), np.float32)]

    def fit(self, parameters, config):
        weights, counter, bias = parameters
        assert (weights.dtype, counter, bias.dtype) == (np.float64, 7, np.float32)
        self.rounds.append(config["server_round"])
        errors = self.x @ weights + bias - self.y + self.jitter * np.random.randn()
        weights -= 0.3 * self.x.T @ errors / len(errors)
        loss = {"train_loss": float(np.mean(errors**2))}
        return [weights, counter, bias - 0.3 * errors.mean()], len(errors), loss

    def evaluate(self, parameters, config):
        errors = self.x @ parameters[0] + parameters[2] - self.y
        return float(np.mean(errors**2)), len(errors), {"note": "words"}


@pytest.mark.parametrize("rounds", [1, 10])
@pytest.mark.parametrize("examples", [None, [5, 40, 200]])
def test_the_result_is_flowers_own_weighted_average(rounds, examples):
    ours, theirs = ([Line(5, 3), Line(40, 1), Line(200, -1)] for _ in range(2))
    expected = theirs[0].get_parameters({})
    for round in range(1, rounds + 1):
        arrays = lambda: [expected[0].copy(), np.array(7), np.float32(expected[2])]  # noqa: B023, E731
        expected = aggregate([own.fit(arrays(), {"server_round": round})[:2] for own in theirs])

    trainer = pruw.flower.Trainer(ours, examples=examples)
    run = pruw.run("basic", {"rounds": rounds}, trainer=trainer)
    # Each user rounds its part of the average to a neighbouring step.
    for got, want in zip(trainer.parameters(run.model.of_submodel("all")), expected, strict=True):
        np.testing.assert_allclose(got, want, rtol=0, atol=len(ours) * STEP)
    losses = [own.evaluate(expected, {})[1::-1] for own in theirs]
    assert run.summary["quality"]["final"] == pytest.approx(weighted_loss_avg(losses), abs=1e-3)
    trial = [] if examples is None else [1]
    assert ours[0].rounds == trial + theirs[0].rounds and run.rounds[0]["loss"] > 0


@pytest.mark.parametrize("optimizer", ["momentum", "yogi"])
def test_an_open_model_has_the_result_of_flowers_own_strategy(optimizer):
    ours, theirs = ([Line(5, 3), Line(40, 1), Line(200, -1)] for _ in range(2))
    expected = [np.asarray(own, float) for own in theirs[0].get_parameters({})]
    start = {"initial_parameters": ndarrays_to_parameters(expected)}
    server = {"optimizer": optimizer, "rate": 0.4, "beta1": 0.7}
    if optimizer == "momentum":
        strategy = FedAvgM(**start, server_learning_rate=0.4, server_momentum=0.7)
    else:
        strategy = FedYogi(**start, eta=0.4, beta_1=0.7, beta_2=0.8, tau=0.05)
        server |= {"beta2": 0.8, "tau": 0.05}
    for round in range(1, 9):
        replies = []
        for own in theirs:
            arrays = [expected[0].copy(), np.array(7), np.float32(expected[2])]
            arrays, count, _ = own.fit(arrays, {"server_round": round})
            reply = FitRes(Status(Code.OK, ""), ndarrays_to_parameters(arrays), count, {})
            replies.append((None, reply))
        expected = parameters_to_ndarrays(strategy.aggregate_fit(round, replies, [])[0])

    trainer = pruw.flower.Trainer(ours, examples=[5, 40, 200])
    keys = {"rounds": 8, "protocol.open": True, "server": server}
    run = pruw.run("basic", keys, trainer=trainer)
    # The counter is a constant here, where Flower's Yogi lets it drift.
    weights, _, bias = trainer.parameters(run.model.of_submodel("all"))
    np.testing.assert_allclose([*weights, bias], [*expected[0], expected[2]], rtol=0, atol=1e-3)


def test_submodels_are_averaged_apart_and_random_clients_replay():
    def run(scenario):
        clients = [Line(30 + at, slope, jitter=0.01) for at, slope in enumerate([1, -1, 1, -1])]
        trainer = pruw.flower.Trainer(clients, ["up", "down"] * 2, parts={"2": "shared"})
        return pruw.run(scenario, {"rounds": 30}, trainer=trainer)

    private = run("basic")
    assert private.model.of_submodel("down")["0"] == pytest.approx([-1] * 3, abs=0.02)
    assert all(own["final"] < 0.001 for own in private.summary["quality"]["submodels"])
    assert sha(private) == sha(run("plain"))


def test_a_client_may_have_only_fit_but_must_give_every_array(caplog):
    class Bare(NumPyClient):
        def fit(self, parameters, config):
            return [parameters[0] + 1], 1, {}

    with pytest.raises(pruw.InputError, match="Give `initial`"):
        pruw.flower.Trainer([Bare()])
    with pytest.raises(pruw.InputError, match="user 0 in round 1: it gave 1 arrays"):
        pruw.flower.Trainer([Bare()], initial=[np.zeros(4)] * 2)
    run = pruw.run(
        "basic", {"rounds": 3}, trainer=pruw.flower.Trainer([Bare()], initial=[np.zeros(4)])
    )
    assert run.summary["quality"]["final"] == 6 and "no client evaluates" in caplog.text


def test_each_client_is_scored_with_its_own_local_arrays():
    trainer = pruw.flower.Trainer([Line(30, 1), Line(31, -1)], parts={"0": "local"})
    assert pruw.run("basic", {"rounds": 30}, trainer=trainer).summary["quality"]["final"] < 0.001


def test_the_variance_of_a_batch_norm_never_overshoots_below_zero():
    least = []

    class Normalising(NumPyClient):
        def fit(self, parameters, config):
            least.append(parameters[1].min())
            return [parameters[0], parameters[1] * 0.01, parameters[2]], 1, {}

    first = [np.zeros(2), np.ones(2), np.array(0)]
    trainer = pruw.flower.Trainer([Normalising()] * 12, list("abcd") * 3, initial=first)
    pruw.run("basic", {"rounds": 10, "users.per_round": 4}, trainer=trainer)
    assert min(least) == 0


class Fixed:
    """Replies with the same arrays, but in the rounds in which it is `empty`."""

    def __init__(self, *arrays, empty=()):
        self.arrays, self.empty = [np.array(own) for own in arrays], empty

    def fit(self, parameters, config):
        self.got = parameters
        return self.arrays, 0 if config["server_round"] in self.empty else 10, {}

    def evaluate(self, parameters, config):
        return 1.0, 1, {}


def last_arrays(clients, initial, rounds=2, **options):
    trainer = pruw.flower.Trainer(clients, initial=initial, **options)
    run = pruw.run("basic", {"rounds": rounds}, trainer=trainer)
    return trainer.parameters(run.model.of_submodel("all"))


def test_a_client_that_is_empty_at_first_is_asked_again_or_refused_by_name():
    clients = [Fixed([0.8], empty=[1]), Fixed([0.0]), Fixed([9.0], empty=range(99))]
    assert last_arrays(clients, [np.zeros(1)])[0] == pytest.approx(0.4, abs=1e-4)
    with pytest.raises(pruw.InputError, match="examples: client 0 had none at first"):
        last_arrays([Fixed([0.8], empty=[1, 2, 3]), Fixed([0.0])], [np.zeros(1)], rounds=4)


def test_integers_that_come_back_as_floats_are_averaged_or_refused_by_name():
    clients, initial = [Fixed([0.0], [1.0]), Fixed([0.0], [2.0])], [np.zeros(1), np.array([0])]
    assert last_arrays(clients, initial)[1] == pytest.approx(1.5, abs=1e-4)
    with pytest.raises(pruw.InputError, match="initial: array 1 has come back as floats"):
        last_arrays(clients, initial, examples=[10, 10])


def test_only_a_variance_is_kept_from_going_below_zero_in_the_order_of_keras():
    bias, scale, shift, mean, variance = np.zeros(2), np.ones(2), *np.zeros((2, 2)), np.ones(2)
    initial = [bias, scale, shift, mean, variance, np.ones((2, 3)), np.zeros(3), np.ones(3)]
    trainer = pruw.flower.Trainer([Fixed(*initial)], initial=initial)
    overshot = {str(at): np.full_like(own, -1) for at, own in enumerate(initial)}
    assert [own.min() for own in trainer.parameters(overshot)] == [-1] * 4 + [0] + [-1] * 3
