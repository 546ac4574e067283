"""Modules and datasets of the kinds that people bring."""

import pickle
from collections import namedtuple
from functools import partial
from types import SimpleNamespace

import pytest
import torch
from helpers import sha
from safetensors.torch import load_file
from torch import nn
from torch.utils import data as tdata

import pruw


@pytest.fixture(autouse=True)
def seeded():
    torch.manual_seed(1)


def examples(count):
    x = torch.randn(count, 6)
    return x, (x.sum(1) > 0).long()


def trainer(module, train, test, rate=0.3, **options):
    optimizer = partial(torch.optim.SGD, lr=rate)
    return pruw.torch.Trainer(module, train, test=test, optimizer=optimizer, **options)


def fit(module, train, test, keys=None, out=None, **options):
    own = trainer(module, train, test, **options)
    return pruw.run("basic", {"rounds": 12, **(keys or {})}, trainer=own, out=out)


def quality(run):
    return run.summary["quality"]


class Masked(nn.Linear):
    def __init__(self):
        super().__init__(6, 2)
        self.register_buffer("mask", torch.ones(6, 6).tril())
        self.register_buffer("rare", torch.zeros(()))
        self.zeros, self.calls = set(), 0

    def forward(self, x):
        self.zeros.add(int((self.mask == 0).sum()))
        self.calls += 1
        self.rare += self.training and self.calls == 70
        return super().forward(x)


def test_a_constant_buffer_is_not_stored_and_one_that_changes_late_is_named(caplog):
    module, keys = Masked(), {"rounds": 3, "privacy.epsilon": 8}
    data = [examples(8) for _ in range(40)], examples(20)
    run = fit(module, *data, keys)
    assert module.zeros == {15} and run.model.of_user(0).keys() == {"weight", "bias"}
    assert "'rare' was taken for a constant" in caplog.text
    assert "rare" in fit(module, *data, keys, parts={"rare": "shared"}).model.of_user(0)


def test_under_epsilon_no_private_batch_decides_which_buffers_are_stored():
    class Alarm(nn.Sequential):
        def forward(self, x):
            self.alarm += self.training and bool(x.max() > 99)
            return super().forward(x)

    def stored(scale, **keys):
        module = Alarm(nn.BatchNorm1d(6), nn.Linear(6, 2))
        module.register_buffer("alarm", torch.zeros(()))
        x, y = examples(8)
        keys = {"rounds": 1, "privacy": {"epsilon": 8, **keys}}
        return fit(module, [(scale * x, y), (x, y)], examples(20), keys).model.of_user(0).keys()

    assert stored(1000) == stored(1) >= {"0.running_mean", "0.running_var"}
    assert stored(1000, public_data=True) - stored(1, public_data=True) == {"alarm"}


def test_statistics_of_raw_features_are_averaged_whole_and_exported_as_they_are(tmp_path):
    def raw(count):
        x, y = examples(count)
        return 1000 + 300 * x, y

    module = nn.Sequential(nn.BatchNorm1d(6), nn.Linear(6, 2))
    own = trainer(module, [raw(128) for _ in range(4)], raw(400))
    run = pruw.run("basic", {"rounds": 20}, trainer=own, out=tmp_path)
    assert quality(run)["final"] > 0.9 and "clip" not in str(run.summary["warnings"])
    variance = run.model.of_user(0)["0.running_var"]
    assert variance == pytest.approx([300**2] * 6, rel=0.2)
    assert (
        load_file(tmp_path / "model.safetensors")["all/0.running_var"].numpy() == variance
    ).all()
    assert (pruw.resume(tmp_path, trainer=own).model.of_user(0)["0.running_var"] == variance).all()


@pytest.mark.parametrize("parts", [{}, {"table": "rows"}])
def test_padding_keeps_its_index_and_its_values_under_noise(parts):
    class Pooled(nn.Module):
        def __init__(self):
            super().__init__()
            self.table, self.head = nn.Embedding(50, 4, padding_idx=3), nn.Linear(4, 2)
            nn.init.constant_(self.table.weight, 0.5)

        def forward(self, ids):
            rows = self.table(ids)
            seen.add((self.table.padding_idx, rows[0, -1, 0].item()))
            return self.head(rows.sum(1))

    seen, keys = set(), {"rounds": 2, "privacy.epsilon": 8}
    data = nn.functional.pad(torch.randint(4, 50, (4, 2)), (0, 1), value=3), torch.arange(4) % 2
    own = trainer(Pooled(), [data] * 8, data, parts=parts)
    tensors = pruw.run("basic", keys, trainer=own).model.of_user(0)
    assert seen == {(3, 0.5)} and (own.state_dict(tensors)["table.weight"][3] == 0.5).all()


def test_a_last_batch_of_one_ends_no_run():
    class Squeezed(nn.Linear):
        def forward(self, x):
            return super().forward(x).squeeze()

    normed = nn.Sequential(nn.BatchNorm1d(6, track_running_stats=False), nn.Linear(6, 2))
    for module in [normed, Squeezed(6, 2)]:
        assert quality(fit(module, [examples(33), examples(64)], examples(129)))["final"] > 0.85


@pytest.mark.parametrize(
    "loss",
    [
        nn.CrossEntropyLoss(ignore_index=0),
        lambda scores, y: nn.functional.cross_entropy(scores, y, reduction="none")[y > 0].mean(),
    ],
)
def test_targets_that_the_loss_ignores_are_neither_scored_nor_guessed(loss):
    def padded(count):
        ids = torch.randint(1, 7, (count, 12)) * (torch.arange(12) < 3)
        ids[-1] = 0
        return ids, ids

    class Tagger(nn.Embedding):
        def forward(self, ids):
            return super().forward(ids).transpose(1, 2)

    run = fit(Tagger(7, 7), [padded(65)] * 2, padded(129), rate=3, loss=loss)
    assert quality(run)["final"] == 1 and 0.1 < quality(run)["baseline"] < 0.25
    assert quality(run)["test_examples"] == 129 and "finite" not in str(run.summary["warnings"])


def test_every_container_of_the_same_examples_gives_one_model():
    class Net(nn.Linear):
        def forward(self, x):
            scores = super().forward(x.values if isinstance(x, Wrapped) else x)
            return {"logits": scores, "other": x} if isinstance(x, Wrapped) else (scores, None)

    Wrapped, Pair = namedtuple("Wrapped", "values"), namedtuple("Pair", "label x")
    module, (x, y) = Net(6, 2), examples(50)
    datasets = [
        (x, y),
        Pair(y, x),
        [Pair(*own) for own in zip(y, x, strict=True)],
        [(Wrapped(own), label) for own, label in zip(x, y, strict=True)],
        [{"img": own, "label": int(label), "id": "a"} for own, label in zip(x, y, strict=True)],
        {"x": x.numpy(), "labels": y},
    ]
    runs = [fit(module, [own] * 2, own) for own in datasets]
    assert len({sha(run) for run in runs}) == 1 and quality(runs[-1])["final"] > 0.9


def test_a_loader_keeps_its_own_batches_and_examples_and_replays():
    class Watched(nn.Linear):
        def forward(self, x):
            batches.append(x[:, 0].tolist()) if self.training else None
            return super().forward(x)

    x, y = examples(40)
    x[:, 0] = torch.arange(40) / 64
    dataset, generator = tdata.TensorDataset(x, y), torch.Generator()
    sampler = tdata.SubsetRandomSampler(range(10, 20), generator)
    loader = tdata.DataLoader(dataset, batch_size=4, sampler=sampler, drop_last=True)
    own, batches = trainer(Watched(6, 2), [loader], tdata.DataLoader(dataset)), []
    hashes = {sha(pruw.run("basic", {"rounds": 9}, trainer=own)) for _ in range(2)}
    assert len(hashes) == 1 and own.users[0].examples == 10 and sampler.generator is generator
    assert {len(batch) for batch in batches} == {4} and len(batches) == 2 * (1 + (1 + 9) * 2)
    assert {64 * value for batch in batches for value in batch} == set(range(10, 20))


def test_a_packed_sequence_reaches_the_module():
    class Reader(nn.GRU):
        def forward(self, packed):
            return super().forward(packed)[1][-1]

    def collate(batch):
        packed = nn.utils.rnn.pack_sequence([x for x, _ in batch], enforce_sorted=False)
        return packed, torch.tensor([y for _, y in batch])

    data = [(x, int(x[-1] > 0)) for x in (torch.randn(2 + at % 3, 1) for at in range(64))]
    assert quality(fit(Reader(1, 2), [data], data, collate=collate, epochs=5))["final"] > 0.9


def test_a_pickled_trainer_gives_the_same_model():
    own = pruw.torch.Trainer(Masked(), [examples(8)], test=examples(8))
    copy = pickle.loads(pickle.dumps(own))
    assert sha(pruw.run("basic", trainer=copy)) == sha(pruw.run("basic", trainer=own))


def test_the_generators_of_a_device_are_seeded_and_put_back(monkeypatch):
    device, seen = SimpleNamespace(state="the caller's", is_used=False), set()
    monkeypatch.setattr(torch.cuda, "is_initialized", lambda: device.is_used)
    monkeypatch.setattr(torch.cuda, "get_rng_state_all", lambda: device.state)
    for name in ["manual_seed_all", "set_rng_state_all"]:
        monkeypatch.setattr(torch.cuda, name, lambda own: setattr(device, "state", own))

    def use(*_):
        device.is_used = True
        seen.add(device.state)

    module = nn.Linear(6, 2)
    module.register_forward_hook(use)
    fit(module, [examples(8)], examples(8))
    assert len(seen) > 12 and device.state == "the caller's"


def three_classes():
    x = torch.randn(90, 6)
    return x, x[:, :3].argmax(1).sort().values


def trained(module, data, **options):
    own = trainer(module, [data], data, **options)
    run = pruw.run("basic", {"rounds": 3}, trainer=own)
    module.load_state_dict(own.state_dict(run.model.of_submodel("all")))
    return run.rounds[-1]["scores"]


def test_a_loss_that_is_zero_at_even_scores_ignores_no_class():
    def ordinal(outputs, targets):
        return nn.functional.l1_loss(outputs.softmax(1) @ torch.arange(3.0), targets.float())

    module, (x, y) = nn.Linear(6, 3), three_classes()
    accuracy = trained(module, (x, y), loss=ordinal)["accuracy"]
    assert accuracy == pytest.approx((module(x).argmax(1) == y).float().mean().item())


def test_whole_targets_that_are_no_class_of_the_outputs_get_no_accuracy():
    def gaussian(outputs, targets):
        mean, log_variance = outputs.T
        return nn.functional.gaussian_nll_loss(mean, targets.float(), log_variance.exp())

    x, counts = three_classes()
    scores = trained(nn.Linear(6, 2), (x, counts), loss=gaussian)
    assert list(scores) == ["loss", "loss/all"]


def test_the_test_loss_is_that_of_one_batch_of_all_examples():
    module, (x, y) = nn.Linear(6, 3), three_classes()
    loss = nn.CrossEntropyLoss(weight=torch.tensor([1.0, 1.0, 30.0]))
    assert trained(module, (x, y), loss=loss)["loss"] == pytest.approx(loss(module(x), y).item())

    module, x, y = nn.Conv1d(2, 3, 1), torch.randn(64, 2, 5), torch.randint(3, (64, 5))
    y[32:, 1:] = -100
    score = trained(module, (x, y))["loss"]
    assert score == pytest.approx(nn.functional.cross_entropy(module(x), y).item())


class Counting(nn.Linear):
    def __init__(self):
        super().__init__(6, 3)
        self.register_buffer("steps", torch.tensor(0))

    def forward(self, x):
        self.steps += self.training
        return super().forward(x)


class Tempered(nn.Linear):
    def forward(self, outputs, targets):
        return nn.functional.cross_entropy(outputs * self.bias, targets)


def test_a_tiny_variance_is_kept_to_well_within_the_norms_own_epsilon():
    x, y = three_classes()
    normed = nn.Sequential(nn.BatchNorm1d(6, momentum=1.0), nn.Linear(6, 3))
    own = pruw.torch.Trainer(normed, [(x / 1000, y)], test=(x / 1000, y), batch=len(y))
    variance = pruw.run("basic", {"rounds": 3}, trainer=own).model.of_user(0)["0.running_var"]
    assert variance == pytest.approx((x / 1000).var(0).numpy(), abs=normed[0].eps / 5)


def test_what_cannot_be_learnt_or_kept_gets_a_warning(caplog):
    x, y = three_classes()
    normed = nn.Sequential(nn.BatchNorm1d(6, momentum=1.0), nn.Linear(6, 3))
    trained(normed, (x, y))
    assert "batches_tracked" not in caplog.text
    trained(Counting(), (x, y), loss=Tempered(1, 1))
    for phrase in ["'steps' changes", "the loss has parameters"]:
        assert phrase in caplog.text


def test_an_optimizer_or_targets_that_cannot_train_the_module_are_refused():
    data, other = three_classes(), nn.Linear(6, 3)
    for optimizer, phrase in [
        (lambda _: torch.optim.SGD(other.parameters()), "none of the parameters"),
        (torch.optim.LBFGS, "closure"),
    ]:
        own = pruw.torch.Trainer(nn.Linear(6, 3), [data], test=data, optimizer=optimizer)
        with pytest.raises(pruw.InputError, match=phrase):
            pruw.run("basic", trainer=own)
    with pytest.raises(pruw.InputError, match=r"\(8, 2, 3\).*\(8, 3, 2\)"):
        trained(nn.Linear(6, 3), (torch.randn(8, 2, 6), torch.randn(8, 3, 2)))
