import http.client
import queue
import threading

import pytest
import torch
from test_callable import request

norm, dropout, linear = torch.nn.BatchNorm1d(2), torch.nn.Dropout(), torch.nn.Linear(2, 2)
started, may_end = queue.Queue(), threading.Event()


def normed(x, t):
    return norm(x)


def dropped(x, t):
    return dropout(x.repeat(1, 50)).view(-1, 50, 2).mean(1)


def by_size(x, t):
    return x / len(x)


def sound(x, t):
    return linear(x) * t[:, None]


def held(x, t, condition=""):
    if condition:
        started.put(condition)
        assert may_end.wait(60)
    return x


@pytest.mark.parametrize("name, warned", [("normed", True), ("dropped", True), ("by_size", True), ("sound", False)])
def test_rows_that_depend_on_their_batch(serve, capsys, name, warned):
    random_state = torch.get_rng_state()
    serve("callable", f"test_batches:{name}", "--shape", 2)
    assert (".eval()" in capsys.readouterr().err) == warned
    assert norm.training and norm.num_batches_tracked == 0 and not norm.running_mean.any()
    assert torch.equal(torch.get_rng_state(), random_state)


def test_abandoned_work_is_dropped(serve):
    host = serve("callable", "test_batches:held", "--shape", 2, "--batch", 1).split("/")[2]

    def post(body):
        connection = http.client.HTTPConnection(host, timeout=60)
        connection.request("POST", "/v2/models/flow/infer", body)
        return connection

    two_passes = request((2, 2), (0, 0), condition="running").replace(b"[1, 2]", b"[1, 2, 3, 4]")
    running = post(two_passes)
    assert started.get(timeout=60) == "running"
    post(request(condition="waiting")).close()
    running.close()
    retry = post(request(condition="retry"))
    may_end.set()
    assert retry.getresponse().status == 200
    assert list(started.queue) == ["retry"]
