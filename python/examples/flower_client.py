"""A Flower app, which knows nothing of pruw. `flower_server.py` runs it."""

import torch
from flwr.app import ArrayRecord, ConfigRecord, Context, Message, MetricRecord, RecordDict
from flwr.clientapp import ClientApp
from torch import Tensor, nn

app = ClientApp()


def network() -> nn.Module:
    return nn.Sequential(nn.Linear(2, 16), nn.ReLU(), nn.Linear(16, 2))


def points(partition: int, count: int, seed: int) -> tuple[Tensor, Tensor]:
    """Even partitions tell the inside of a circle, and odd ones the upper half of the plane."""
    x = torch.randn(count, 2, generator=torch.Generator().manual_seed(seed + partition))
    return x, (x[:, 1] > 0 if partition % 2 else x.norm(dim=1) < 1.2).long()


def received(message: Message) -> nn.Module:
    model = network()
    model.load_state_dict(message.content.array_records["arrays"].to_torch_state_dict())
    return model


@app.train()
def train(message: Message, context: Context) -> Message:
    model, partition = received(message), int(context.node_config["partition-id"])
    x, y = points(partition, 60 + 10 * partition, seed=0)

    # A node lowers its rate with each turn of its own, which it counts in its state.
    memory = context.state.config_records.get("memory", ConfigRecord({"turns": 0}))
    turns = int(str(memory["turns"]))
    context.state["memory"] = ConfigRecord({"turns": turns + 1})
    rate = float(str(message.content["config"]["lr"])) / (1 + 0.05 * turns)

    optimizer = torch.optim.SGD(model.parameters(), lr=rate)
    for _ in range(int(context.run_config["local-epochs"])):
        optimizer.zero_grad()
        loss = nn.functional.cross_entropy(model(x), y)
        loss.backward()
        optimizer.step()
    metrics = MetricRecord({"train_loss": loss.item(), "num-examples": len(y)})
    content = RecordDict({"arrays": ArrayRecord(model.state_dict()), "metrics": metrics})
    return Message(content, reply_to=message)


@app.evaluate()
def evaluate(message: Message, context: Context) -> Message:
    x, y = points(int(context.node_config["partition-id"]), 100, seed=1000)
    with torch.no_grad():
        scores = received(message)(x)
    metrics = MetricRecord(
        {
            "eval_loss": nn.functional.cross_entropy(scores, y).item(),
            "eval_acc": (scores.argmax(1) == y).float().mean().item(),
            "num-examples": len(y),
        }
    )
    return Message(RecordDict({"metrics": metrics}), reply_to=message)
