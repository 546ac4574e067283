"""A LoRA adapter for each language, on a frozen model. No database learns a user's language.

It needs `transformers`, and downloads distilgpt2 (350 MB) from the Hugging Face hub.
"""

import logging
import random
from collections.abc import Sequence
from typing import Any

import torch
from torch import Tensor, nn
from transformers import AutoModelForCausalLM, AutoTokenizer

import pruw

MODEL, RANK, TOKENS, BATCH = "distilbert/distilgpt2", 4, 48, 4


class Adapted(nn.Module):
    """A frozen layer, plus a product of two thin matrices that starts at zero."""

    def __init__(self, layer: nn.Module, inputs: int, outputs: int) -> None:
        super().__init__()
        self.layer = layer
        self.down = nn.Parameter(torch.randn(inputs, RANK) / inputs**0.5)
        self.up = nn.Parameter(torch.zeros(RANK, outputs))

    def forward(self, inputs: Tensor) -> Tensor:
        return self.layer(inputs) + inputs @ self.down @ self.up


def main(
    languages: Sequence[str] = ("finnish", "german", "italian"),
    users_of_each: int = 2,
    steps: int = 3,
    tested: int = 24,
    **keys: Any,
) -> pruw.Run:
    torch.manual_seed(0)
    tokenizer = AutoTokenizer.from_pretrained(MODEL)
    tokenizer.pad_token = tokenizer.eos_token
    model: Any = AutoModelForCausalLM.from_pretrained(MODEL).requires_grad_(False)
    for block in model.transformer.h:
        block.attn.c_attn = Adapted(block.attn.c_attn, *block.attn.c_attn.weight.shape)

    def collate(sentences: list[str]) -> dict[str, Tensor]:
        batch = tokenizer(
            sentences, padding=True, truncation=True, max_length=TOKENS, return_tensors="pt"
        )
        return {**batch, "labels": batch.input_ids.masked_fill(batch.attention_mask == 0, -100)}

    # Shuffled, since databases see each user's index.
    draw, texts = random.Random(0), pruw.sentences()
    submodels = draw.sample(list(languages) * users_of_each, len(languages) * users_of_each)
    trainer = pruw.torch.Trainer(
        model,
        train=[draw.sample(texts[language][tested:], steps * BATCH) for language in submodels],
        submodels=submodels,
        test={language: texts[language][:tested] for language in languages},
        optimizer=lambda parameters: torch.optim.Adam(parameters, lr=5e-3),
        batch=BATCH,
        collate=collate,
    )
    return pruw.run("private", {"rounds": 6, **keys}, trainer=trainer)


if __name__ == "__main__":
    logging.basicConfig(level=logging.INFO, format="%(message)s")
    run = main()
    print(run)
    for submodel in run.summary["quality"]["submodels"]:
        print(f"{submodel['name']}: test loss {submodel['final']:.2f}")
