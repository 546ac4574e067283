"""Tiny models of the library's own classes, with random weights."""

import pytest
import torch
import transformers
from helpers import sha

import pruw

BERT = {"vocab_size": 9, "hidden_size": 16, "num_hidden_layers": 1, "num_attention_heads": 1}


def fit(module, data, keys=None):
    def optimizer(parameters):
        return torch.optim.Adam(parameters, lr=0.01)

    trainer = pruw.torch.Trainer(module, [data] * 2, test=data, optimizer=optimizer, batch=8)
    return pruw.run("basic", {"rounds": 10, **(keys or {})}, trainer=trainer)


def bert(kind, **options):
    torch.manual_seed(0)
    return kind(transformers.BertConfig(**BERT, intermediate_size=16, num_labels=3, **options))


def ids(length=5):
    return torch.randint(1, 9, (48, length), generator=torch.Generator().manual_seed(0))


@pytest.mark.parametrize("length", [5, 3])
def test_a_token_classifier_has_an_accuracy(length):
    data = transformers.BatchEncoding({"input_ids": ids(length), "labels": ids(length) % 3})
    data["labels"][:, 0] = -100
    module = bert(transformers.BertForTokenClassification)
    quality = fit(module, data).summary["quality"]
    assert (quality["metric"], quality["final"], quality["test_examples"]) == ("accuracy", 1, 48)


def test_rows_of_lists_with_a_label_and_outputs_in_a_tuple_give_the_same_model():
    kind, labels = transformers.BertForSequenceClassification, ids()[:, 0] % 3
    expected = fit(bert(kind), {"input_ids": ids(), "labels": labels})
    rows = zip(ids().tolist(), labels.tolist(), strict=True)
    records = [{"text": "words", "input_ids": own, "label": label} for own, label in rows]
    run = fit(bert(kind, return_dict=False), records)
    assert sha(run) == sha(expected) and run.summary["quality"] == expected.summary["quality"]
    assert run.summary["quality"]["final"] > 0.8


@pytest.mark.parametrize("form", ["dict", "copy", "shifted"])
def test_a_causal_model_is_taught_and_scored_on_the_next_token(form):
    torch.manual_seed(0)
    config = transformers.GPT2Config(
        vocab_size=9, n_embd=16, n_layer=1, n_head=1, bos_token_id=0, eos_token_id=0
    )
    module, counting = transformers.GPT2LMHeadModel(config), (ids(1) + torch.arange(6)) % 9
    data = {
        "dict": {"input_ids": counting, "labels": counting},
        "copy": (counting, counting),
        "shifted": (counting[:, :-1], counting[:, 1:]),
    }
    run = fit(module, data[form], {"rounds": 20})
    assert run.rounds[-1]["scores"]["accuracy"] == 1
    module.load_state_dict(
        {name: torch.tensor(own) for name, own in run.model.of_user(0).items()}, strict=False
    )
    assert module.eval()(torch.tensor([[2, 3]])).logits[0].argmax(1).tolist() == [3, 4]


def test_a_causal_model_that_would_learn_to_copy_gets_a_warning(caplog):
    sizes = {"d_model": 8, "decoder_layers": 1, "decoder_attention_heads": 2, "decoder_ffn_dim": 8}
    config = transformers.BartConfig(vocab_size=20, use_cache=False, **sizes)
    tokens = torch.randint(2, 20, (8, 7))
    for labels, is_warned in [(tokens[:, 1:], False), (tokens[:, :-1], True)]:
        data = {"input_ids": tokens[:, :-1], "labels": labels.contiguous()}
        own = pruw.torch.Trainer(transformers.BartForCausalLM(config), [data], test=data)
        pruw.run("plain", {"rounds": 1}, trainer=own)
        assert ("learns to copy" in caplog.text) == is_warned


def test_the_test_loss_is_the_models_own_behind_a_prompt_of_virtual_tokens():
    class Prompted(torch.nn.Module):
        """As peft's prompt tuning."""

        def __init__(self):
            super().__init__()
            sizes = {"vocab_size": 9, "n_embd": 8, "n_layer": 1, "n_head": 1}
            config = transformers.GPT2Config(**sizes, initializer_range=0.5)
            self.base = transformers.GPT2LMHeadModel(config).requires_grad_(False)
            self.prompt = torch.nn.Parameter(torch.randn(1, 4, 8))

        def forward(self, input_ids, labels):
            prompt = self.prompt.expand(len(input_ids), -1, -1)
            embeddings = torch.cat([prompt, self.base.transformer.wte(input_ids)], dim=1)
            labels = torch.nn.functional.pad(labels, (4, 0), value=-100)
            return self.base(inputs_embeds=embeddings, labels=labels)

    module, data = Prompted(), {"input_ids": ids(), "labels": ids()}
    data["labels"][:24, 2:] = -100
    run = fit(module, data, {"rounds": 1})
    module.prompt.data = torch.tensor(run.model.of_submodel("all")["prompt"])
    own = module.eval()(**data).loss.item()
    assert run.rounds[-1]["scores"]["loss"] == pytest.approx(own, abs=1e-4)
