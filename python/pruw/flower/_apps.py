"""A `ClientApp`, which gets messages and a `Context` as from Flower's `FedAvg`."""

import time
from copy import deepcopy
from functools import partial
from typing import Any

from flwr import common
from flwr.app import Array, ArrayRecord, ConfigRecord, Context, Message, Metadata, RecordDict
from flwr.app.message import make_message
from flwr.clientapp import ClientApp
from flwr.common import serde
from flwr.compat.common import recorddict_compat as legacy
from flwr.proto.recorddict_pb2 import RecordDict as StoredRecords

from .._native import InputError
from ._nodes import Arrays, Config, Node, NodeFailure, Reply, named_like, numbered

WEIGHT = "num-examples"


def app_node(client: Any, user: int, users: int, run_config: Config) -> Node:
    app = client if isinstance(client, ClientApp) else _AppOfClient(client)
    kind = AppNode if isinstance(app, ClientApp) and _takes_functions(app) else ClientFnNode
    return kind(app, user, users, run_config)


def _takes_functions(app: ClientApp) -> bool:
    """One that is made from a `client_fn` refuses any."""
    try:
        deepcopy(app).train("probe")(lambda message, _: message)
    except ValueError:
        return False
    return True


class AppNode(Node):
    """An app with functions such as `@app.train()`."""

    def __init__(self, app: Any, user: int, users: int, run_config: Config) -> None:
        self._app, self._run_config = app, run_config
        self._id = user + 2  # The server is node 1.
        self._node_config: Config = {"partition-id": user, "num-partitions": users}

    def first_arrays(self) -> Arrays:
        return {}

    def fit(self, arrays: Arrays, config: Config, round: int) -> Reply:
        reply = self._send("train", _content(arrays, config, round))
        trained = _only(reply.array_records, "ArrayRecord")
        return _weighed(reply, {name: array.numpy() for name, array in trained.items()})

    def evaluate(self, arrays: Arrays, config: Config, round: int) -> Reply:
        try:
            return _weighed(self._send("evaluate", _content(arrays, config, round)), {})
        except ValueError as error:
            if str(error).startswith("No evaluate function registered"):
                return Reply(0, {}, {})
            raise

    def _send(self, kind: str, content: RecordDict) -> RecordDict:
        state = serde.recorddict_from_proto(StoredRecords.FromString(self.state))
        context = Context(1, self._id, dict(self._node_config), state, dict(self._run_config))
        about = Metadata(
            run_id=1,
            message_id=kind,
            src_node_id=1,
            dst_node_id=self._id,
            reply_to_message_id="",
            group_id="",
            created_at=time.time(),
            ttl=365 * 86_400,
            message_type=kind,
        )
        reply = self._app(make_message(about, content), context)
        self.state = serde.recorddict_to_proto(context.state).SerializeToString()
        if not isinstance(reply, Message):
            raise InputError(f"the app's {kind} function gave {reply!r:.80}, and no Message")
        if reply.has_error():
            raise NodeFailure(reply.error.reason)
        return reply.content


class ClientFnNode(AppNode):
    """An app that is made from a `client_fn`, whose messages have Flower's older records."""

    def first_arrays(self) -> Arrays:
        request = legacy.getparametersins_to_recorddict(common.GetParametersIns({}))
        result = legacy.recorddict_to_getparametersres(self._send("get_parameters", request), True)
        return numbered(common.parameters_to_ndarrays(result.parameters))

    def fit(self, arrays: Arrays, config: Config, round: int) -> Reply:
        request = common.FitIns(common.ndarrays_to_parameters(list(arrays.values())), config)
        reply = self._send("train", legacy.fitins_to_recorddict(request, True))
        result = legacy.recorddict_to_fitres(reply, True)
        if result.status.code is not common.Code.OK:
            raise NodeFailure(result.status.message)
        trained = common.parameters_to_ndarrays(result.parameters)
        return Reply(result.num_examples, result.metrics, named_like(arrays, trained))

    def evaluate(self, arrays: Arrays, config: Config, round: int) -> Reply:
        request = common.EvaluateIns(common.ndarrays_to_parameters(list(arrays.values())), config)
        reply = self._send("evaluate", legacy.evaluateins_to_recorddict(request, True))
        result = legacy.recorddict_to_evaluateres(reply)
        if result.status.code is not common.Code.OK:
            return Reply(0, {}, {})
        return Reply(result.num_examples, {**result.metrics, "loss": result.loss}, {})


class _AppOfClient:
    """Made for each message, since an app with a `client_fn` cannot be pickled."""

    def __init__(self, client: Any) -> None:
        self._client = client

    def __call__(self, message: Message, context: Context) -> Message:
        return ClientApp(partial(_given, self._client))(message, context)


def _given(client: Any, context: Context) -> Any:
    return client


def array_record(arrays: Arrays) -> ArrayRecord:
    return ArrayRecord({name: Array(array) for name, array in arrays.items()})


def _content(arrays: Arrays, config: Config, round: int) -> RecordDict:
    settings = ConfigRecord({**config, "server-round": round})
    return RecordDict({"arrays": array_record(arrays), "config": settings})


def _weighed(reply: RecordDict, arrays: Arrays) -> Reply:
    metrics = dict(_only(reply.metric_records, "MetricRecord"))
    if WEIGHT not in metrics:
        raise InputError(f'the MetricRecord of a reply needs "{WEIGHT}", as for FedAvg')
    return Reply(metrics.pop(WEIGHT), metrics, arrays)


def _only(records: Any, kind: str) -> Any:
    if len(records) != 1:
        raise InputError(f"a reply has {len(records)} of {kind}, where FedAvg takes exactly one")
    return next(iter(records.values()))
