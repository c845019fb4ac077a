"""What the package's functions return."""

import functools
import math
import pickle
import subprocess
import sys

import numpy as np
import pytest
import sriw
import tiny
import torch
from gaussian import velocity

pytestmark = pytest.mark.filterwarnings("error::sriw.SriwWarning")
POOL = {"shape": 2, "pool": 16, "n": 4, "sets": 3, "steps": 8}


@pytest.fixture(autouse=True)
def command(binary, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda line: subprocess.run([binary, *line.split()], capture_output=True, text=True, timeout=60)


def same(drawn, other):
    np.testing.assert_array_equal(drawn.samples, other.samples)
    np.testing.assert_array_equal(drawn.log_weight, other.log_weight)


class Net(torch.nn.Module):
    def __init__(self, mean=1.0):
        super().__init__()
        self.mean = torch.nn.Parameter(torch.tensor(mean))
        self.labels = torch.nn.Embedding.from_pretrained(torch.arange(6.0).reshape(3, 2))

    def forward(self, x, t, y=None, shift: float = 0):
        assert not torch.is_grad_enabled() and x.dtype == t.dtype == self.mean.dtype
        return velocity(x, t, self.mean + shift + (0 if y is None else self.labels(y)))


def test_it_imports_only_numpy():
    code = "import sriw, sys; assert not {'torch', 'pandas', 'PIL', 'diffusers'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize(
    ("flags", "keywords"), [("", {}), ("--pool 32 --guide x0", {"pool": 32, "guide": lambda x: x[:, 0]})]
)
def test_a_name_gives_the_commands_arrays(command, flags, keywords):
    command(f"sample --seed 7 --sets 2 --out a.npz {flags}")
    drawn, written = sriw.sample("ring2", seed=7, sets=2, **keywords), np.load("a.npz")
    assert drawn.samples.shape == (2, 10, 2)
    np.testing.assert_array_equal(drawn.samples, written["samples"])
    np.testing.assert_array_equal(drawn.log_weight, written["log_weight"])


@pytest.mark.parametrize(("flags", "keywords"), [("--lambda 0.5", {"lambda": 0.5}), ("--pool 32", {"pool": 32})])
def test_a_function_gives_the_servers_arrays(command, serve, flags, keywords):
    address = serve("callable", "gaussian:on_tensors", "--shape", 2)
    command(f"sample --model {address} --seed 3 --sets 5 --steps 8 --out a.npz {flags}")
    same(sriw.sample(velocity, shape=(2,), seed=3, sets=5, steps=8, **keywords), sriw.load("a.npz"))


def test_estimates_hold_the_truth_however_f_is_given():
    drawn = sriw.sample(velocity, shape=2, pool=32, sets=50, solver="rk4", steps=8, given={"mean": np.array([1, -2])})
    found = sriw.estimate(drawn, [lambda x: x[:, 1], "x1", lambda x: x[:, 0] > 1.5], event=lambda x: x[:, 0] > 1)
    assert found[0].ci95 == found[1].ci95 and abs(float(found) + 2) < 0.02
    assert abs(found[2].estimate - 0.1587) < 0.03 and abs(found[2].conditional.estimate - 0.3173) < 0.06
    assert abs(found.event.estimate - 0.5) < 0.05
    known = sriw.estimate(drawn, values=drawn.samples)
    assert known.to_frame().loc["value1", "estimate"] == pytest.approx(found.estimate)


def test_a_vector_guides_a_pool():
    def error(**guide):
        drawn = sriw.sample(velocity, shape=40, pool=64, sets=30, steps=4, coupling="independent", **guide)
        means = (np.exp(drawn.log_weight)[..., None] * drawn.samples[..., :2]).mean(axis=1)
        return ((means - 1) ** 2).mean()

    assert error(guide=lambda x: x[:, :2]) < error() / 3


@pytest.mark.parametrize("dtype", [torch.float32, torch.float64])
def test_a_module_gets_tensors_and_a_row_of_each_condition(dtype):
    drawn = sriw.sample(Net().to(dtype).eval(), given={"y": 2, "shift": 1}, objective="none", shape=2, steps=8)
    plain = sriw.sample(velocity, given={"mean": np.array([6, 7])}, objective="none", shape=2, steps=8)
    np.testing.assert_allclose(drawn.samples, plain.samples, atol=1e-5)
    assert drawn.log_weight is None


def test_a_module_in_training_mode_gets_a_warning():
    with pytest.warns(sriw.SriwWarning, match=r"training mode.*\.eval\(\)"):
        sriw.sample(Net(), **POOL)


def test_conventions_and_the_start_check_apply():
    def flipped(x, t):
        return -velocity(x, 1 - t / 1000)

    right = sriw.sample(flipped, flip_time=True, time_scale=1000, **POOL)
    np.testing.assert_allclose(right.samples, sriw.sample(velocity, **POOL).samples, atol=1e-4)
    with pytest.warns(sriw.SriwWarning, match="start check.*flip_time") as caught:
        sriw.sample(flipped, time_scale=1000, **POOL)
    assert caught[0].filename == __file__


def test_a_condition_takes_guidance():
    def prompted(x, t, condition=""):
        return velocity(x, t, {"": 0, "one": 1}[condition])

    guided = sriw.sample(prompted, condition="one", guidance=3, objective="none", shape=2, steps=8)
    plain = sriw.sample(velocity, given={"mean": 3}, objective="none", shape=2, steps=8)
    np.testing.assert_allclose(guided.samples, plain.samples, atol=1e-4)


def test_noise_is_an_array_and_batches_have_a_limit():
    sizes = []

    def counted(x, t):
        sizes.append(len(x))
        return velocity(x, t)

    noise = np.random.default_rng(0).normal(size=(200, 2, 2))
    drawn = sriw.sample(counted, shape=(2, 2), noise=noise, objective="none", solver="rk4", steps=10, batch_limit=70)
    np.testing.assert_allclose(drawn.samples[0], 1 + noise / 2, atol=1e-3)
    assert max(sizes) == 70
    sriw.sample(counted, shape=2, sets=100, steps=2, objective="none")
    assert sizes[-1] == 1000


@pytest.mark.parametrize("name", ["a.csv", "a.npz", "a.safetensors"])
def test_files_are_the_commands(command, tmp_path, name):
    drawn = sriw.sample("ring2", pool=16, sets=3, steps=4)
    drawn.save(name)
    command(f"sample --pool 16 --sets 3 --steps 4 --out own-{name}")
    same(sriw.load(name), drawn)
    same(sriw.load(f"own-{name}"), drawn)
    assert sriw.load(name).record == drawn.record == sriw.sample(pool=16, sets=3, steps=4, out=name).record
    same(pickle.loads(pickle.dumps(sriw.sample(lambda x, t: velocity(x, t), **POOL))), sriw.sample(velocity, **POOL))


def test_a_table_keeps_its_units_and_categories(command, tmp_path):
    rows = [f"{1000 + 7.3 * i},{'ab'[i % 2]}x" for i in range(200)]
    (tmp_path / "t.csv").write_text("\n".join(["mass,kind", *rows]))
    command("train-flow t.csv --columns mass,kind --epochs 1 --out flow.safetensors")
    seen = []
    drawn = sriw.sample(tmp_path / "flow.safetensors", pool=16, steps=4, guide=lambda x: seen.append(x) or x[:, 0])
    frame = drawn.to_frame()
    assert list(frame) == ["set", "sample", "mass", "kind", "log_weight"]
    assert list(frame["kind"].cat.categories) == drawn.levels["kind"] == ["ax", "bx"]
    assert seen[0].dtype == np.float64 and np.median(seen[0][:, 0]) > 900


def test_images_are_those_that_the_command_writes():
    image = pytest.importorskip("PIL.Image")
    decoded = {"shape": (4, 3, 5), "decode": lambda x: x[:, :3] / 2}
    for model, keywords in [("fashion", {"condition": "bag"}), (velocity, {"shape": (3, 4, 5)}), (velocity, decoded)]:
        drawn = sriw.sample(model, n=2, steps=2, objective="none", images="pictures", **keywords)
        np.testing.assert_array_equal(drawn.images()[0, 1], image.open("pictures/0-1.png").convert("RGB"))
    np.testing.assert_allclose(
        drawn.images()[0].transpose(0, 3, 1, 2), (127.5 * drawn.samples[0, :, :3]).clip(0, 255), atol=0.51
    )
    assert drawn.images(pil=True)[1].size == (5, 3)


def test_a_pipeline_takes_its_own_keywords():
    pipe = tiny.sd3()
    for part in pipe.components.values():
        getattr(part, "eval", lambda: None)()
    with pytest.warns(sriw.SriwWarning, match="start check"):  # Its weights are random.
        drawn = sriw.sample(pipe, prompt="a cat", height=16, width=16, steps=3, n=2, pool=4)
    assert len(drawn.record["settings"]["grid"]) == 4 and drawn.images().shape == (1, 2, 16, 16, 3)
    with pytest.raises(sriw.InputError, match="did you mean prompt"):
        sriw.sample(pipe, promt="a cat")


def test_a_residual_is_only_for_its_model(command):
    small = {"shape": 2, "n": 3, "steps": 4, "sets": 20, "epochs": 1}
    for model, other in [(velocity, functools.partial(velocity, mean=1.01)), (Net().eval(), Net(1.001).eval())]:
        sriw.train_residual(model, **small).save("r.safetensors")
        residual = sriw.Residual.load("r.safetensors")
        assert sriw.sample(model, residual=residual).log_weight.shape == (1, 3)
        with pytest.raises(sriw.InputError, match="trained for"):
            sriw.sample(other, residual=residual)
    assert "lives in a Python program" in command("sample --residual r.safetensors").stderr
    with pytest.raises(sriw.InputError, match="Residual.load"):
        sriw.load("r.safetensors")


def test_a_margin_finds_a_rare_event(command):
    tilt = sriw.train_tilt(velocity, lambda x: x[:, 0] - 3, shape=2, solver="rk4", steps=12, out="t.safetensors")
    drawn = sriw.sample(velocity, tilt=tilt, sets=300)
    assert sriw.estimate(drawn).estimate == pytest.approx(math.erfc(4 / math.sqrt(2)) / 2, rel=0.15)
    again = sriw.sample(velocity, tilt=sriw.Tilt.load("t.safetensors"), sets=300, out="s.npz")
    same(drawn, again)
    assert sriw.estimate(again, event="x0 > 3").estimate == sriw.estimate(drawn).estimate
    assert "lives in a Python program" in command("estimate s.npz").stderr


def test_compare_takes_a_function(tmp_path):
    found = sriw.compare(velocity, lambda x: x[:, 0], shape=2, steps=4, repeats=20, no_training=True)
    assert found.best in ("antithetic", "simplex") and f"coupling='{found.best}'" in found.call
    assert len(found.to_frame()) > 5 and found.png.startswith(b"\x89PNG") and not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("model", "keywords", "message"),
    [
        (velocity, {"pol": 3}, r"no keyword 'pol' \(did you mean pool\?\)"),
        (velocity, {"shape": None}, r"as in shape=2 or shape=\(3, 32, 32\)"),
        (velocity, {"lambda_": 1}, "^lambda_ belongs to the push"),
        (velocity, {"given": {"y": 1}}, r"cannot call velocity\(x, t, y=…\)"),
        (velocity, {"noise": np.zeros((1, 16, 5))}, "^the noise has 5 coordinates"),
        (velocity, {"guide": lambda x: x[0]}, "a value for each of its 16 samples"),
        (velocity, {"guide": lambda x: x[:, 0] * np.nan}, "NaN for 16 of 16"),
        (velocity, {"guide": "x0 --n"}, '"x0 --n"'),
        (velocity, {"tilt": 3}, "what train_tilt returned"),
        (lambda x, t: x[:, 0], {}, "must return that of x"),
        (lambda x, t: None, {}, "returned None"),
        (Net, {}, "is a class"),
        ("python:velocity", {}, "lives in a Python program"),
    ],
)
def test_bad_input_gets_one_line(model, keywords, message):
    with pytest.raises(ValueError, match=message) as caught:
        sriw.sample(model, **POOL | keywords)
    assert isinstance(caught.value, sriw.InputError) and "\n" not in str(caught.value)
