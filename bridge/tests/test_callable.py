import json
import subprocess
import sys
import urllib.error
import urllib.request

import numpy as np
import pytest
import tritonclient.http as triton


def velocity(x, t, condition=""):
    return x * t[:, None] + len(condition)


def plain(x, t):
    return x[:, :1]


@pytest.mark.parametrize("binary_data", [True, False])
def test_tritonclient(serve, binary_data):
    url = serve("callable", "test_callable:velocity", "--shape", 2, "--batch", 2)
    client = triton.InferenceServerClient(url.split("/")[2])
    assert client.is_server_ready() and client.is_model_ready("flow")
    assert client.get_model_metadata("flow")["inputs"][0]["shape"] == [-1, 2]
    x, t = np.arange(6, dtype=np.float32).reshape(3, 2), np.float32([0, 0.5, 1])
    inputs = [
        triton.InferInput(n, a.shape, "FP32").set_data_from_numpy(a, binary_data) for n, a in (("x", x), ("t", t))
    ]
    outputs = [triton.InferRequestedOutput("v", binary_data)]
    result = client.infer("flow", inputs, outputs=outputs, parameters={"condition": "cat"})
    np.testing.assert_array_equal(result.as_numpy("v"), x * t[:, None] + 3)


def request(x_shape=(1, 2), t=(0,), **parameters):
    x = {"name": "x", "datatype": "FP32", "shape": x_shape, "data": [1, 2]}
    inputs = [x, {"name": "t", "datatype": "FP32", "shape": [len(t)], "data": t}]
    return json.dumps({"inputs": inputs, "parameters": parameters}).encode()


@pytest.mark.parametrize(
    "body, token, status, words",
    [
        (request(), "wrong", 401, "token"),
        (b"[", "secret", 400, "not in the Open Inference Protocol"),
        (request((2, 1)), "secret", 400, "the model takes [-1, 2]"),
        (request((10**12, 2)), "secret", 400, "do not fill"),
        (request(t=(0, 1)), "secret", 400, "t has 2"),
        (request(condition="cat"), "secret", 400, "takes no condition"),
        (request(), "secret", 500, "gave shape [1, 1]"),
    ],
)
def test_bad_requests(serve, body, token, status, words):
    url = serve("callable", "test_callable:plain", "--shape", 2, token="secret")
    with pytest.raises(urllib.error.HTTPError) as failure:
        urllib.request.urlopen(urllib.request.Request(url + "/infer", body, {"Authorization": "Bearer " + token}))
    assert failure.value.code == status and words in json.load(failure.value)["error"]


def test_the_command_serves_on_loopback(sriw, tmp_path, monkeypatch):
    (tmp_path / "mine.py").write_text("def v(x, t):\n    return 0 * x + 3\n")
    np.save("noise.npy", np.float32([[1, 2]]))
    monkeypatch.setenv("SRIW_TOKEN", "secret")
    command = [sys.executable, "-m", "sriw_bridge", "callable", "mine:v", "--port", "0"]
    refused = subprocess.run(command, capture_output=True, text=True)
    assert (refused.returncode, refused.stderr) == (2, "sriw-bridge: a callable needs --shape\n")
    with subprocess.Popen([*command, "--shape", "2"], stdout=subprocess.PIPE, text=True) as bridge:
        try:
            url = bridge.stdout.readline().strip()
            assert url.startswith("http://127.0.0.1:")
            out = json.loads(sriw("sample", "--model", url, "--noise", "noise.npy", "--steps", 4, "--json"))
        finally:
            bridge.terminate()
    assert out["sets"][0]["samples"] == [[4, 5]]
