"""The gradients that a search asks for, against closed forms."""

import logging

import numpy as np
import pytest
import sriw
import torch
from sriw import _gradients
from sriw._functions import Function
from sriw._gradients import Gradients
from sriw._models import lend_callable

DIM = 40
Z, DX = np.random.default_rng(3).standard_normal((2, 5, DIM), dtype=np.float32)


class Bend(torch.nn.Module):
    def __init__(self):
        super().__init__()
        self.layer = torch.nn.Linear(DIM, DIM)
        self.eval()

    def forward(self, x, t=None):
        return torch.tanh(self.layer(x)) * (1 if t is None else t)  # t must be a column.

    def pull(self, x, dx):
        w, b = (p.detach().numpy() for p in self.parameters())
        return dx / np.cosh(x @ w.T + b) ** 2 @ w


def tried(g, notes=None, **keywords):
    lent, gradients = g._lend(keywords), Gradients(None, ([] if notes is None else notes).append)
    works, _ = gradients.of_model(lent, {"kind": "try generator", "preview": False}, None)

    def pull(dx, steps=0):
        x = gradients.forward(Z.copy().ravel(), steps, None)
        return x, gradients.of_model(lent, {"kind": "generator gradient"}, dx.ravel())

    return pull if works else None


@pytest.mark.parametrize("room", [1 << 29, 400])
def test_module(room, monkeypatch):
    monkeypatch.setattr(_gradients, "ACTIVATIONS", room)
    net = Bend()
    with torch.inference_mode():
        x, dz = tried(sriw.Generator(net, DIM))(DX)
    np.testing.assert_allclose(x, net(torch.tensor(Z)).detach(), atol=1e-5)
    np.testing.assert_allclose(dz, net.pull(Z, DX), atol=1e-5)
    assert all(p.grad is None for p in net.parameters())


def test_dicts_steps_and_conditions():
    def fn(z, steps, scale):
        z["a"] *= steps
        return {"flag": z["a"][:, 0] > 9, "y": z["a"] * z["b"] * scale[:, None]}

    pull = tried(sriw.Generator(fn, {"a": 20, "b": 20}, steps=8, tensors=True), given={"scale": 0.5})
    for steps in (0, 2):
        want = np.hstack([DX[:, 1:21] * Z[:, 20:], DX[:, 1:21] * Z[:, :20]]) * (steps or 8) / 2
        np.testing.assert_allclose(pull(DX[:, :21], steps)[1], want, rtol=1e-5)


def test_own_gradient():
    g = sriw.Generator(lambda z, steps: steps * z**2, DIM, steps=3, gradient=lambda z, dx, steps: 2 * steps * z * dx)
    np.testing.assert_allclose(tried(g)(DX)[1], 6 * Z * DX, rtol=1e-5)
    with pytest.raises(sriw.InputError, match="result of the gradient"):
        tried(sriw.Generator(np.tanh, DIM, gradient=lambda z, dx: dx[:, :3]))(DX)
    with pytest.raises(sriw.InputError, match=r"cannot call lambda\(z, dx\)"):
        tried(sriw.Generator(np.tanh, DIM, gradient=lambda z: z))


@pytest.mark.parametrize(
    ("fn", "reason"),
    [
        (torch.no_grad()(lambda z: z + 1), "leaves autograd"),
        (lambda z: z.numpy() + 1, "fails under autograd"),
        (lambda z: z - 0.5 * z.detach(), "does not change as its gradient says"),
    ],
)
def test_failed_trial(fn, reason):
    notes = []
    assert tried(sriw.Generator(fn, DIM, tensors=True), notes) is None
    assert len(notes) == 1
    assert reason in notes[0]


def test_velocity():
    net, gradients, t = Bend(), Gradients(None, pytest.fail), np.float32([0.2, 0.2, 0.7, 0.2, 0.7])
    lent = lend_callable(net, {"quiet": True})
    assert gradients.of_model(lent, {"kind": "try velocity", "shape": [DIM], "time": 0.5, "condition": ""}, None)[0]
    lent.velocity(Z, t, "")
    header = {"kind": "velocity gradient", "shape": Z.shape, "condition": "", "conditions": None}
    dx = gradients.of_model(lent, header, np.concatenate([DX.ravel(), Z.ravel(), t]))
    np.testing.assert_allclose(dx, net.pull(Z, DX * t[:, None]), atol=1e-5)
    assert all(p.grad is None for p in net.parameters())


def margin_gradient(f, own=None, parts=None, piece=0):
    margin, gradients = Function(f, "margin"), Gradients(own, lambda note: None)
    if not gradients.of_margin(margin, {"kind": "try function", "parts": parts}, Z[:2].copy())[0]:
        return None
    margin(Z.copy(), parts)
    return gradients.of_margin(margin, {"kind": "function gradient", "parts": parts, "piece": piece}, Z.copy())


def test_margins():
    net, third = Bend(), np.eye(DIM, dtype=np.float32)[2]
    np.testing.assert_allclose(margin_gradient(lambda x: (x**2).sum(1) - 3), 2 * Z)
    np.testing.assert_allclose(margin_gradient(net, piece=2), net.pull(Z, third), atol=1e-5)
    parts = {"dict": {"n": {"shape": [2], "dtype": "int64"}, "y": {"shape": [2, 19], "dtype": "float32"}}}
    np.testing.assert_allclose(margin_gradient(lambda x: x["y"][:, 0, 0] ** 2, parts=parts), 2 * Z * third)
    assert margin_gradient(lambda x: np.sin(x).sum(1)) is None
    assert margin_gradient(lambda x: x[:, 0] > 3) is None
    own = margin_gradient(np.sin, lambda x, piece: np.cos(x) * np.eye(DIM)[piece], piece=2)
    np.testing.assert_allclose(own, np.cos(Z) * third)
    with pytest.raises(sriw.InputError, match="needs a parameter piece"):
        margin_gradient(np.sin, np.cos)


@pytest.mark.usefixtures("binary")
def test_only_a_search_in_many_dimensions_tries(caplog):
    recorded = []

    def fn(z):
        recorded.append(z.requires_grad)
        return z.detach()

    caplog.set_level(logging.INFO, "sriw")
    sriw.sample(sriw.Generator(fn, DIM, tensors=True))
    sriw.estimate(sriw.Generator(fn, DIM, tensors=True), "x0")
    sriw.estimate(sriw.Generator(fn, 32, tensors=True), event="x0 > 0")
    assert not any(recorded)
    sriw.estimate(sriw.Generator(fn, DIM, tensors=True), event="x0 > 0")
    assert sum(recorded) == 1
    assert caplog.text.count("takes no gradients") == 1


def oblique(x):
    return x.sum(1) / x.shape[1] ** 0.5


class Growth(torch.nn.Module):
    """Four steps of Euler's method multiply a state by 1.25 ** 4."""

    def forward(self, x, t):
        return x.clone()


# More dimensions than a search without gradients takes.
WIDE = 5000
SEARCHES = {
    "autograd": (sriw.Generator(lambda z: 2 * z, WIDE, tensors=True), lambda x: oblique(x) - 8, {}),
    "a velocity": (
        Growth().eval(),
        f"sum(x) > {4 * 1.25**4 * WIDE**0.5}",
        {"shape": WIDE, "steps": 4, "solver": "euler", "check": False},
    ),
    "NumPy": (
        sriw.Generator(lambda z: {"y": 2 * z}, WIDE, gradient=lambda z, dx: 2 * dx["y"]),
        lambda x: oblique(np.asarray(x["y"])) - 8,
        {"margin_gradient": lambda x: {"y": np.ones_like(x["y"])}},
    ),
}


@pytest.mark.usefixtures("binary")
@pytest.mark.filterwarnings("ignore:.*solver:sriw.SriwWarning")
@pytest.mark.parametrize("name", SEARCHES)
def test_search(name):
    model, event, keywords = SEARCHES[name]
    tilt = sriw.train_tilt(model, event, **keywords)
    drawn = sriw.sample(model, tilt=tilt, sets=60, **{k: v for k, v in keywords.items() if k != "margin_gradient"})
    assert sriw.estimate(drawn).estimate == pytest.approx(3.167e-5, rel=0.3)
