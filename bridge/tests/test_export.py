"""sriw.export, against the module and against closed forms."""

from types import SimpleNamespace

import numpy as np
import onnx
import pytest
import sriw
import torch
from sriw import _tracing
from torch import nn

pytestmark = [pytest.mark.usefixtures("binary"), pytest.mark.filterwarnings("ignore")]


class Formula(nn.Module):
    def __init__(self, f):
        super().__init__()
        self.f = f

    def forward(self, x, t):
        return self.f(x, t[:, None])


class Conditional(nn.Module):
    def __init__(self):
        super().__init__()
        self.label = nn.Embedding(4, 2)
        self.layers = nn.Sequential(nn.Linear(5, 256), nn.BatchNorm1d(256), nn.Dropout(), nn.Tanh(), nn.Linear(256, 2))

    def forward(self, t, x, label, goal):
        return SimpleNamespace(sample=self.layers(torch.cat([x + self.label(label), t[:, None], goal], 1)))


def test_conventions_travel_in_the_file(tmp_path):
    # The flow to N(3, 0.5²), with noise at time 1000.
    def velocity(x, time):
        s = time / 1000
        return (s - (1 - s) / 4) / (s**2 + (1 - s) ** 2 / 4) * (x - 3 * (1 - s)) - 3

    file = sriw.export(Formula(velocity), tmp_path / "m.onnx", (2,), flip_time=True, time_scale=1000)
    noise = np.random.default_rng(1).standard_normal((1, 4, 2), dtype=np.float32)
    np.save(tmp_path / "z.npy", noise)
    found = sriw.sample(str(file), noise=tmp_path / "z.npy", objective="none", solver="rk4").samples
    np.testing.assert_allclose(found, 3 + noise / 2, atol=1e-4)


@pytest.mark.parametrize("dtype, largest", [(torch.float32, 10**9), (torch.bfloat16, 0)])
def test_conditions_stay_inputs_and_the_module_is_unchanged(dtype, largest, tmp_path, monkeypatch):
    monkeypatch.setattr(_tracing, "LARGEST_FILE", largest)
    module = Conditional().to(dtype)
    module.label.eval()
    before = {name: value.clone() for name, value in module.state_dict().items()}
    file = sriw.export(module, tmp_path / "m.onnx", (2,), given={"label": 1, "goal": [0.5, 1]})
    assert module.training and module.layers[1].training and not module.label.training
    torch.testing.assert_close(dict(module.state_dict()), before, rtol=0, atol=0)
    assert sorted(f.name for f in tmp_path.iterdir()) == ["m.onnx"] + ([] if largest else ["m.onnx.data"])

    module.float().eval()
    other = Formula(lambda x, t: module(t[:, 0], x, torch.full((len(x),), 3), -torch.ones(len(x), 2)).sample)
    found = sriw.sample(str(file), given={"label": 3, "goal": [-1, -1]}, objective="none", steps=4)
    expected = sriw.sample(other, shape=(2,), objective="none", steps=4)
    np.testing.assert_allclose(found.samples, expected.samples, atol=1e-4)


def test_the_other_exporter_is_tried(tmp_path):
    module = Formula(lambda x, t: {"v": x * t if t.min() >= 0 else x})  # Dynamo refuses the branch.
    with pytest.warns(UserWarning, match="froze a value"):
        file = sriw.export(module, tmp_path / "m.onnx", (2,), call=lambda net, x, t: net(x, t)["v"])
    assert [value.name for value in onnx.load(file).graph.input] == ["x", "t"]


@pytest.mark.parametrize(
    "f, message",
    [
        (lambda x, t: x * t if t[0] < 0.9 else -x, "samples differ"),
        (lambda x, t: x * t - x.mean(0), "samples differ"),
        (lambda x, t: torch.asinh(x * t), "Asinh"),
    ],
)
def test_a_bad_export_leaves_the_old_file(f, message, tmp_path):
    file = tmp_path / "m.onnx"
    file.write_text("good")
    module = Formula(f)
    with pytest.raises(sriw.ExportError, match=message):
        sriw.export(module, file, (2,))
    assert list(tmp_path.iterdir()) == [file] and file.read_text() == "good"
    assert module.training


def test_mistakes_are_named(tmp_path):
    file = tmp_path / "m.onnx"
    with pytest.raises(ValueError, match="end in .onnx"):
        sriw.export(Conditional(), tmp_path / "m.pt", (2,))
    with pytest.raises(TypeError, match="label"):
        sriw.export(Conditional(), file, (2,))
    with pytest.raises(TypeError, match="must hold numbers"):
        sriw.export(Conditional(), file, (2,), given={"label": "cat"})
    with pytest.raises(TypeError, match="call="):
        sriw.export(Formula(lambda x, t: (x, t)), file, (2,))
    assert not list(tmp_path.iterdir())
