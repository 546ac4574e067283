"""Kinds of target, wrapper and trouble. Each agrees with plain training, or is refused by name."""

import copy

import pytest
import torch
from test_torch_inputs import examples, fit, quality, seeded, trainer  # noqa: F401
from torch import nn
from torch.nn import functional
from torch.utils import data as tdata

import pruw


def column(y):
    return y[:, None]


def one_hot(y):
    return functional.one_hot(y, 2)


@pytest.mark.parametrize(
    "layers, target, loss",
    [
        ([nn.Linear(6, 2)], column, None),
        ([nn.Linear(6, 2)], column, lambda out, y: functional.cross_entropy(out, y[:, 0])),
        ([nn.Linear(6, 2)], one_hot, None),
        ([nn.Linear(6, 2)], lambda y: one_hot(y).float(), nn.CrossEntropyLoss(torch.ones(2))),
        ([nn.Linear(6, 2)], lambda y: 0.05 + 0.9 * one_hot(y), nn.CrossEntropyLoss()),
        ([nn.Linear(6, 1)], lambda y: y, None),
        ([nn.Linear(6, 1)], lambda y: column(y).bool(), None),
        ([nn.Linear(6, 1)], lambda y: column(y).float(), nn.BCEWithLogitsLoss()),
        ([nn.Linear(6, 1), nn.Sigmoid(), nn.Flatten(0)], lambda y: y.float(), nn.BCELoss()),
    ],
)
def test_classes_in_any_shape_get_the_accuracy_of_the_model_and_a_baseline(layers, target, loss):
    module, (x, y) = nn.Sequential(*layers), examples(300)
    train = [examples(64) for _ in range(4)]
    own = trainer(module, [(x, target(y)) for x, y in train], (x, target(y)), loss=loss)
    run = pruw.run("basic", {"rounds": 12}, trainer=own)
    module.load_state_dict(own.state_dict(run.model.of_submodel("all")))
    scores = module[0](x)
    guesses = scores.argmax(1) if scores.shape[1] == 2 else scores[:, 0] > 0
    commonest = torch.cat([y for _, y in train]).mode().values
    assert quality(run)["metric"] == "accuracy" and quality(run)["final"] > 0.85
    assert quality(run)["final"] == pytest.approx(float((guesses == y).float().mean()))
    assert quality(run)["baseline"] == pytest.approx(float((y == commonest).float().mean()))


@pytest.mark.parametrize(
    "outputs, target, loss",
    [
        (1, lambda x: column(x[:, 0] > 0).float(), nn.MSELoss()),
        (1, lambda x: column(x[:, 0] > 0).float(), None),
        (2, lambda x: (x[:, :2] > 0).float(), nn.BCEWithLogitsLoss()),
        (2, lambda x: x[:, :2].softmax(1), nn.MSELoss()),
    ],
)
def test_amounts_and_several_labels_get_no_accuracy(outputs, target, loss):
    x = torch.randn(65, 6)
    run = fit(nn.Linear(6, outputs), [(x, target(x))] * 2, (x, target(x)), {"rounds": 2}, loss=loss)
    assert quality(run)["metric"] == "loss"


class HandsOn(nn.Module):
    def __init__(self, inner):
        super().__init__()
        self.inner = inner

    def forward(self, *arguments, **named):
        return self.inner(*arguments, **named)


@pytest.mark.parametrize(
    "wrap",
    [nn.DataParallel, HandsOn, lambda module: torch.compile(HandsOn(module), backend="eager")],
)
def test_a_wrapped_module_trains_as_the_one_that_it_wraps(wrap):
    module = nn.Sequential(nn.Linear(6, 4), nn.Linear(4, 2))
    data = [dict(zip(["img", "label"], examples(40), strict=True)) for _ in range(3)]
    runs = [
        fit(own, data, data[0], {"rounds": 2}, parts={"0": "shared"})
        for own in (module, wrap(copy.deepcopy(module)))
    ]
    assert runs[0].summary["model_sha256"] == runs[1].summary["model_sha256"]


def test_every_forward_pass_in_training_has_its_backward_pass_and_no_example_comes_twice():
    class Hooked(nn.Linear):
        open_passes, sizes = 0, []

        def forward(self, x):
            if self.training:
                assert self.open_passes == 0
                self.open_passes += 1
                self.sizes.append(len(x))
            outputs = super().forward(x)
            if self.training:
                outputs.register_hook(lambda _: setattr(self, "open_passes", 0))
            return outputs

    module = Hooked(6, 2)
    fit(module, [examples(65)], examples(33), {"rounds": 1})
    assert module.sizes[-3:] == [32, 32, 1]
    normed, sizes = nn.Sequential(nn.BatchNorm1d(6), nn.Linear(6, 2)), []
    normed.register_forward_pre_hook(lambda own, x: sizes.extend([len(x[0])] * own.training))
    fit(normed, [examples(65)], examples(33), {"rounds": 1})
    assert sizes[-2:] == [32, 33]


def test_a_user_that_takes_no_step_is_named(caplog):
    def loader(count):
        return tdata.DataLoader(tdata.TensorDataset(*examples(count)), 32, drop_last=True)

    fit(nn.Linear(6, 2), [loader(64), loader(20)], examples(30), {"rounds": 1})
    assert "train[1] takes no step" in caplog.text
    with pytest.raises(pruw.InputError, match="train: no user has a batch"):
        trainer(nn.Linear(6, 2), [loader(20)], examples(30))


class Stream(tdata.IterableDataset):
    def __iter__(self):
        return iter([(torch.zeros(6), 0)] * 3)

    def __len__(self):
        return 3


class Growing(nn.Linear):
    def __init__(self):
        super().__init__(6, 2)
        self.register_buffer("seen", torch.zeros(1))

    def forward(self, x):
        self.seen = torch.cat([self.seen, x[:, 0]])
        return super().forward(x)


@pytest.mark.parametrize(
    "module, data, options, phrase, has_cause",
    [
        (None, Stream(), {}, r"train\[0\]: an IterableDataset", False),
        (None, [([0.5] * 6, 1)] * 4, {}, r"module: it cannot take a batch of train\[0\]", True),
        (None, (torch.eye(6).to_sparse(), torch.ones(6).long()), {}, r"train\[0\]: it", True),
        (None, (torch.ones(4, 6).double(), torch.ones(4).long()), {}, "module: it", True),
        (None, (torch.ones(4, 6), torch.full([4], 7)), {}, "loss: it cannot take", True),
        (None, None, {"loss": nn.CrossEntropyLoss(reduction="none")}, "loss: it has no", True),
        (None, None, {"score": lambda outputs: 0}, "score: it cannot take", True),
        (Growing(), None, {}, "module: the buffer 'seen' changes its shape", False),
    ],
)
def test_what_a_first_batch_cannot_take_is_refused_by_name(
    module, data, options, phrase, has_cause
):
    module = module or nn.Linear(6, 2)
    before = copy.deepcopy(module.state_dict())
    with pytest.raises(pruw.InputError, match=phrase) as refusal:
        fit(module, [examples(8) if data is None else data], examples(8), **options)
    assert (refusal.value.__cause__ is not None) == has_cause
    assert all(tensor.equal(before[name]) for name, tensor in module.state_dict().items())


def test_a_sparse_buffer_is_a_constant():
    class Graph(nn.Linear):
        def __init__(self):
            super().__init__(6, 2)
            self.register_buffer("edges", torch.eye(6).to_sparse())

        def forward(self, x):
            return super().forward((self.edges @ x.T).T)

    assert quality(fit(Graph(), [examples(64)] * 2, examples(200)))["final"] > 0.85


@pytest.mark.parametrize("for_each_place", [False, True])
def test_a_loss_that_hides_weights_of_classes_is_that_of_the_whole_test(for_each_place):
    def loss(scores, y):
        return functional.cross_entropy(scores, y, weight=torch.tensor([1.0, 10.0]))

    module, (x, y) = nn.Linear(6, 2), examples(200)
    x, y = x[y.argsort()], y.sort().values
    if for_each_place:
        module, x, y = nn.Conv1d(6, 2, 1), x[..., None].repeat(1, 1, 3), y[:, None].repeat(1, 3)
    own = trainer(module, [(x[::3], y[::3])], (x, y), loss=loss)
    run = pruw.run("plain", {"rounds": 2}, trainer=own)
    module.load_state_dict(own.state_dict(run.model.of_submodel("all")))
    assert quality(run)["metrics"]["loss"] == pytest.approx(loss(module(x), y).item(), rel=1e-4)


def test_a_score_gets_every_head_as_the_loss_does():
    class Heads(nn.Linear):
        def forward(self, x):
            return super().forward(x).chunk(2, dim=1)

    def error(heads, y):
        return (heads[0] + heads[1] - y).abs().mean()

    module, (x, _) = Heads(6, 6), examples(100)
    own = trainer(module, [(x, x[:, :3])], (x, x[:, :3]), loss=error, score=error)
    run = pruw.run("plain", {"rounds": 2}, trainer=own)
    module.load_state_dict(own.state_dict(run.model.of_submodel("all")))
    assert quality(run)["final"] == pytest.approx(error(module(x), x[:, :3]).item(), rel=1e-4)
