import copy
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import torch
from helpers import sha
from torch import nn

import pruw

KEYS = {"rounds": 8, "checkpoint_every": 3}


def points(count, flipped):
    inputs = torch.randn(count, 4)
    return inputs, ((inputs[:, 0] > 0.3) ^ flipped).long()


def setting(**options):
    torch.manual_seed(0)
    module = nn.Sequential(nn.Linear(4, 8), nn.BatchNorm1d(8), nn.Dropout(0.1), nn.Linear(8, 2))
    return module, {
        "train": [points(33, user % 2 == 1) for user in range(6)],
        "submodels": ["a", "b"] * 3,
        "test": {"a": points(100, False), "b": points(100, True)},
        "parts": {"0": "shared", "1.weight": "shared"},
        "batch": 8,
        **options,
    }


def trainer(**options):
    module, options = setting(**options)
    return pruw.torch.Trainer(module, **options)


def test_one_hash_under_plain_and_basic_and_after_an_exception(tmp_path):
    same = trainer()
    expected = sha(pruw.run("plain", KEYS, trainer=same))
    torch.rand(5)
    assert sha(pruw.run("basic", KEYS, trainer=same)) == expected
    assert sha(pruw.run("basic", {**KEYS, "seed": 2}, trainer=same)) != expected

    calls = iter(range(250))

    def failing(outputs, targets):
        next(calls)
        return nn.functional.cross_entropy(outputs, targets)

    with pytest.raises(StopIteration):
        pruw.run("basic", KEYS, trainer=trainer(loss=failing), out=tmp_path)
    assert (tmp_path / "checkpoint.bin").exists()
    with pytest.raises(pruw.InputError, match="data"):
        pruw.resume(tmp_path, trainer=trainer(train=[points(33, False)] * 6))
    assert sha(pruw.resume(tmp_path, trainer=trainer())) == expected


def test_runs_on_two_threads_replay():
    trainers = [trainer(), trainer()]
    with ThreadPoolExecutor(2) as pool:
        hashes = set(pool.map(lambda own: sha(pruw.run("basic", KEYS, trainer=own)), trainers))
    assert hashes == {sha(pruw.run("basic", KEYS, trainer=trainer()))}


def test_the_result_loads_and_scores_as_the_run_said_and_nothing_else_changes():
    module, options = setting()
    before, generator = copy.deepcopy(module.state_dict()), torch.get_rng_state()
    own = pruw.torch.Trainer(module, **options)
    run = pruw.run("basic", KEYS, trainer=own)
    torch.testing.assert_close(module.state_dict(), before, rtol=0, atol=0)
    assert module.training and torch.get_rng_state().equal(generator)

    quality, guessed = run.summary["quality"], 0
    for scored, (name, (inputs, labels)) in zip(
        quality["submodels"], options["test"].items(), strict=True
    ):
        module.load_state_dict(own.state_dict(run.model.of_submodel(name)))
        accuracy = (module.eval()(inputs).argmax(1) == labels).float().mean()
        assert accuracy == pytest.approx(scored["final"]) and accuracy > 0.85
        guessed += int((labels == (name == "b")).sum())
    assert quality["baseline"] == guessed / 200


def test_buffers_follow_their_module_and_frozen_or_tied_tensors_are_not_stored():
    assert trainer().parts == {
        **dict.fromkeys(
            ["0.weight", "0.bias", "1.weight", "1.running_mean", "1.running_var"], "shared"
        ),
        **dict.fromkeys(["1.bias", "3.weight", "3.bias"], "submodel"),
    }
    _, options = setting(parts={"3.weight": "shared"})
    module = nn.Sequential(
        nn.BatchNorm1d(4).requires_grad_(False),
        nn.Linear(4, 4, bias=False),
        nn.Tanh(),
        nn.Linear(4, 4, bias=False),
    )
    module[3].weight = module[1].weight
    module.register_buffer("mask", torch.full((2,), -torch.inf))
    own = pruw.torch.Trainer(module, **options)
    assert own.parts == {"1.weight": "shared"}
    state = own.state_dict(pruw.run("basic", KEYS, trainer=own).model.of_submodel("a"))
    assert state["1.weight"].equal(state["3.weight"]) and not state["3.weight"].equal(
        module[3].weight
    )
    assert not module[0].running_mean.any() and state.keys() == module.state_dict().keys()


def test_a_buffer_that_is_not_stored_passes_nothing_from_user_to_user():
    module, options = setting()
    module.register_buffer("calls", torch.zeros(()), persistent=False)
    counts = []
    module.register_forward_pre_hook(lambda own, _: counts.append(int(own.calls.add_(1))))
    options |= {"batch": 100}
    pruw.run("basic", KEYS, trainer=pruw.torch.Trainer(module, **options))
    assert set(counts) == {1} and module.calls == 0


def test_running_statistics_pass_an_optimiser_and_narrow_reads_untouched():
    def trained(keys):
        torch.manual_seed(0)
        x = torch.randn(40, 3) * torch.tensor([0.01, 1, 30])
        data = (x, (x[:, 1] > 0).long())
        module = nn.Sequential(nn.BatchNorm1d(3), nn.Linear(3, 2))
        own = pruw.torch.Trainer(module, [data], test=data, batch=40)
        run = pruw.run("basic", {"rounds": 5, **keys}, trainer=own)
        return own.state_dict(run.model.of_submodel("all"))

    plain = trained({})
    opened = trained({"protocol.open": True, "protocol.read_bits": 3, "server.optimizer": "adam"})
    assert not opened["1.weight"].allclose(plain["1.weight"], atol=1e-3)
    for name in ["0.running_mean", "0.running_var"]:
        torch.testing.assert_close(opened[name], plain[name], rtol=1e-3, atol=1e-4)


def test_a_cap_on_steps_ends_a_turn():
    def trained(**more):
        module, options = setting()
        own = pruw.torch.Trainer(module, **options | {"batch": 100} | more)
        return sha(pruw.run("basic", KEYS, trainer=own))

    assert trained(epochs=5, steps=2) == trained(epochs=2) != trained(epochs=5)


def test_a_user_with_one_example_trains_a_batch_norm():
    module = nn.Sequential(nn.BatchNorm2d(1), nn.Flatten(), nn.Linear(4, 2))
    data = np.random.default_rng(0).normal(size=(1, 1, 2, 2)), np.array([1])
    run = pruw.run("basic", KEYS, trainer=pruw.torch.Trainer(module, [data], test=data))
    assert run.rounds[-1]["loss"] < run.rounds[0]["loss"]


def test_a_sequence_has_its_classes_last_and_its_padding_is_not_scored():
    def run(steps):
        tokens = torch.arange(20 * steps).reshape(20, steps) % 3
        data = tokens, tokens.index_fill(1, torch.tensor(0), -100)
        own = pruw.torch.Trainer(nn.Embedding(3, 3), [data], test=data, epochs=50)
        return pruw.run("basic", KEYS, trainer=own).summary["quality"]

    assert run(steps=5)["final"] == 1
    with pytest.raises(pruw.InputError, match="second dimension or in the last"):
        run(steps=3)


def test_numbers_in_the_test_are_users_unless_all_name_submodels():
    def scored(keys, **options):
        test = {key: points(10, False) for key in keys}
        own = trainer(submodels=[0, 0, 0, 1, 1, 1], test=test, **options)
        submodels = pruw.run("basic", {"rounds": 1}, trainer=own).summary["quality"]["submodels"]
        return [submodel["final"] is not None for submodel in submodels]

    assert scored([0, 1]) == [True, True] and scored([0, 1, 2]) == [True, False]
    with pytest.raises(pruw.InputError, match="could be users or submodels"):
        scored([0, 1], parts={"3": "local"})


def test_a_bag_with_offsets_gives_each_example_its_own_rows():
    def collate(examples):
        lengths = torch.tensor([len(ids) for ids in examples])
        return torch.cat(examples), lengths.cumsum(0) - lengths, torch.zeros_like(lengths)

    data = [torch.tensor([9]), torch.arange(7)]
    own = pruw.torch.Trainer(
        nn.EmbeddingBag(10, 2), [data], test=data, parts={"weight": "rows"}, collate=collate
    )
    orders = {tuple(own.wanted(pruw.Turn(0, 1, seed))) for seed in range(20)}
    assert orders == {(9, *range(7)), (*range(7), 9)}


class Words(nn.Module):
    def __init__(self):
        super().__init__()
        self.words, self.bias = nn.Embedding(30, 3, padding_idx=0), nn.EmbeddingBag(30, 2)
        self.head = nn.Linear(3, 2)
        self.seen = set()

    def forward(self, ids, labels):
        self.seen.add((self.training, len(self.words.weight)))
        return self.head(self.words(input=ids).sum(1)) + self.bias(ids[:, :2])


def words(parts, slots=30, top=30):
    torch.manual_seed(0)
    ids = nn.functional.pad(torch.randint(1, top, (4, 5, 2)), (0, 1))
    data, module = [[{"ids": row, "labels": row[0] % 2} for row in own] for own in ids], Words()
    own = pruw.torch.Trainer(module, data, test=data[0], parts=parts, batch=5)
    return module, pruw.run("basic", {"rounds": 3, "protocol.slots": slots}, trainer=own)


def test_embeddings_as_rows_train_as_the_whole_table_would():
    (module, sparse), (_, dense) = words({"words": "rows", "bias": "rows"}), words({})
    rows = sparse.summary["rows"]
    assert rows["width"] == 5 and 0 < rows["seated"] == rows["wanted"] <= 3 * 4 * 10
    assert max(size for is_training, size in module.seen if is_training) <= 11
    for name, expected in dense.model.of_user(0).items():
        assert np.abs(expected - module.state_dict()[name].numpy()).max() > 0.005
        np.testing.assert_allclose(sparse.model.of_user(0)[name], expected, atol=3e-4)
    assert module.words.padding_idx == 0 and not module.words._forward_pre_hooks


def test_examples_whose_rows_found_no_slot_are_left_out():
    _, starved = words({"words": "rows"}, slots=1)
    assert [row["loss"] for row in starved.rounds] == [None] * 3
    with pytest.raises(
        pruw.InputError, match="user 1 has the id .* out of range for 'words.weight'"
    ):
        own = pruw.torch.Trainer(
            Words(),
            [[{"ids": torch.tensor([1, last]), "labels": 0}] for last in (29, 30)],
            test=[{"ids": torch.tensor([1, 2]), "labels": 0}],
            parts={"words": "rows"},
        )
        pruw.run("basic", trainer=own)


def test_a_regression_is_scored_by_its_loss_or_by_a_function():
    def worst(outputs, targets):
        assert len(outputs) == 50
        return (outputs[:, 0] - targets).abs().max()

    inputs = torch.randn(50, 2, dtype=torch.float64)
    data = torch.utils.data.TensorDataset(inputs, inputs.sum(1))
    for score, metric in [(None, "loss"), (worst, "worst")]:
        own = pruw.torch.Trainer(nn.Linear(2, 1).double(), [data], test=data, score=score)
        quality = pruw.run("basic", trainer=own).summary["quality"]
        assert quality["metric"] == metric and quality["final"] < 0.01


@pytest.mark.parametrize(
    "options, phrase",
    [
        ({"submodels": ["a"]}, "each of the 6 users"),
        ({"test": {"c": points(1, False)}}, "'c' is no user's index"),
        ({"test": []}, "no example"),
        ({"train": [iter([1])] * 6}, r"train\[0\].*list_iterator"),
        ({"parts": {"0.weight": "rows"}}, "'0.weight' cannot be rows"),
        ({"parts": {"trunk": "shared"}}, "matches no tensor"),
        ({"batch": 0}, "batch"),
    ],
)
def test_bad_input_is_refused_by_name(options, phrase):
    with pytest.raises(pruw.InputError, match=phrase):
        trainer(**options)
