"""A sampler of the caller's own, and many conditions in one call."""

import math
import os
import pickle
import subprocess
import warnings
from pathlib import Path

import numpy as np
import pytest
import samplers
import sriw
import torch
from gaussian import velocity

pytestmark = pytest.mark.filterwarnings("error::sriw.SriwWarning")
SETS = int(os.environ.get("SRIW_SETS", 1000))


@pytest.fixture(autouse=True)
def folder(binary, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("name", samplers.GENERATORS)
def test_a_pool_has_no_bias(name):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore" if name in ("edm", "ddpm") else "error", "the pool was wasted")
        drawn = sriw.sample(samplers.GENERATORS[name], pool=32, sets=SETS)
    shares = (samplers.modes(drawn.samples) * np.exp(drawn.log_weight)[..., None]).mean(1)
    count = 25 * SETS
    truth = samplers.modes(samplers.plain(name, count)).mean(0)
    gaps = (shares.mean(0) - truth) / np.sqrt(shares.var(0) / SETS + truth * (1 - truth) / count)
    ratio = shares.var(0).sum() / (truth * (1 - truth) / 10).sum()
    print(name, "standard errors:", gaps.round(1), "class error:", ratio.round(3))
    assert np.abs(gaps).max() < 4 and (ratio < 0.25 or name in ("edm", "ddpm"))


def test_a_tilt_finds_a_rare_event_of_a_stochastic_sampler():
    def ancestral(z):
        """DDPM for N(0, 1) data, with each step's noise in z. Every step keeps N(0, 1), so P(x0 > 3.719) is 1e-4."""
        kept, x = samplers.KEPT[::-125], z[:, 0]
        for k, share in enumerate(kept[:-1] / kept[1:]):
            x = math.sqrt(share) * x + math.sqrt(1 - share) * z[:, k + 1]
        return x

    g = sriw.Generator(ancestral, (8, 2))
    drawn = sriw.sample(g, tilt=sriw.train_tilt(g, "x0 > 3.719"), sets=1000)
    assert sriw.estimate(drawn).event.estimate == pytest.approx(1e-4, rel=0.1)


def test_no_sample_is_computed_twice_and_a_candidate_keeps_its_seed():
    calls = []

    def fn(z, steps, seeds):
        calls.extend((row.tobytes(), seed, steps) for row, seed in zip(z, seeds))
        return z

    for steps, previews, finished in (1, 0, 16), (20, 16, 4):
        g = sriw.Generator(fn, 3, steps=steps)
        sriw.sample(g, pool=16, n=4)
        calls.clear()  # A generator is examined once.
        sriw.sample(g, pool=16, n=4)
        assert [call[2] for call in calls] == [5] * previews + [steps] * finished
        assert len({call[:2] for call in calls}) == len({call[1] for call in calls}) == 16


@pytest.mark.parametrize("ending", ["npz", "csv", "safetensors"])
def test_several_arrays_come_back_as_they_were(ending):
    def fn(z):
        assert isinstance(z["cell"], torch.Tensor) and z["positions"].shape[1:] == (5, 3)
        sign = z["cell"][:, 0, 0] > 0
        return {"moved": z["positions"] + 1, "ok": sign, "more": (sign.long() * 7, z["cell"].double())}

    g = sriw.Generator(fn, {"positions": (5, 3), "cell": (3, 3)}, tensors=True)
    sriw.sample(g, pool=8, n=4, sets=50, guide=lambda x: x["ok"]).save(f"a.{ending}")
    drawn = pickle.loads(pickle.dumps(sriw.load(f"a.{ending}")))
    x = drawn.samples
    assert x["moved"].shape == (50, 4, 5, 3) and x["ok"].dtype == bool and x["more"][1].dtype == np.float64
    np.testing.assert_array_equal(x["more"][0], 7 * (x["more"][1][..., 0, 0] > 0))
    by_name, by_function = sriw.estimate(drawn, ["ok", lambda x: x["ok"]])
    assert by_name.estimate == by_function.estimate == pytest.approx(0.5, abs=0.02)


def test_a_number_for_each_sample_and_given_noise():
    noise = np.arange(8, dtype=np.float32).reshape(2, 2, 2)
    drawn = sriw.sample(sriw.Generator(lambda z: z.sum(1), 2), noise=noise)
    np.testing.assert_array_equal(drawn.samples, noise.sum(2))


def test_it_says_what_it_found(caplog):
    caplog.set_level("INFO", "sriw")
    rng = np.random.default_rng(0)
    with pytest.warns(sriw.SriwWarning, match="two samples for the same noise"):
        sriw.sample(sriw.Generator(lambda z: z + rng.normal(size=z.shape), 2))
    assert "pushing them apart needs a velocity" in caplog.text
    useless = sriw.Generator(lambda z: z[:, :2], 4, preview=lambda z: z[:, 2:], preview_cost=0.1)
    with pytest.warns(sriw.SriwWarning, match="the pool was wasted"):
        sriw.sample(useless, pool=32, sets=20)
    sriw.sample(sriw.Generator(lambda z: z, 4, preview=lambda z: -3 * z, preview_cost=0.1), pool=32)
    assert "foretold 100%" in caplog.text
    with pytest.warns(sriw.SriwWarning, match="loses digits"):
        sriw.sample(sriw.Generator(lambda z: 1.7e9 + z.astype(float), 1))


@pytest.mark.parametrize("failure", ["exception", "nan"])
def test_a_failure_costs_no_finished_sample(failure):
    done = []

    def fn(z):
        if len(done) >= 16 and failure == "exception":
            raise KeyError("mine")
        x = np.full_like(z, np.nan) if len(done) >= 16 else z
        done.extend(x)
        return x

    Path("out.npz").write_text("earlier")
    with pytest.raises(KeyError if failure == "exception" else sriw.Error) as caught:
        sriw.sample(sriw.Generator(fn, 3, batch_limit=2), n=4, sets=9, out="out.npz")
    assert "out.partial.npz" in str(caught.value) + str(getattr(caught.value, "__notes__", ""))
    kept = [sriw.load(f"out.{word}.npz").samples.reshape(-1, 3) for word in ("partial", "loose")]
    np.testing.assert_array_equal(np.concatenate(kept), done[2:16])
    assert Path("out.npz").read_text() == "earlier"
    with pytest.warns(sriw.SriwWarning, match="a run of 9 that failed"):
        sriw.estimate("out.partial.npz", "x0")


@pytest.mark.parametrize(
    ("model", "keywords"),
    [
        (sriw.Generator(lambda z, mean: z / 2 + mean, 2), {"pool": 16}),
        (lambda x, t, mean: velocity(x, t, mean), {"pool": 16, "shape": 2}),
        (lambda x, t, mean: velocity(x, t, mean), {"objective": "none", "shape": 2, "tensors": True}),
    ],
)
def test_each_condition_gets_its_own_answer(binary, model, keywords):
    means = np.array([[-3.0, 0], [0, 0], [5, 1]])
    keywords |= {"each": {"mean": means}, "sets": 20, "n": 4}
    drawn = sriw.sample(model, out="whole.npz", **keywords)
    assert drawn.samples.shape == (60, 4, 2) and drawn.conditions[19:21] == ["mean[0]", "mean[1]"]
    assert np.abs(drawn.samples[:20] - means[0] - drawn.samples[20:40]).mean() > 0.1
    answer = sriw.estimate(drawn, ["x0", "x1"])
    np.testing.assert_allclose([[r.estimate for r in own] for own in answer.each], means, atol=0.2)
    assert answer.to_frame().shape == (6, 4) and "mean[2]" in answer.text
    for i in range(2):
        sriw.sample(model, shard=f"{i}/2", out=f"{i}.npz", **keywords)
    assert [own.condition for own in sriw.estimate("1.npz", "x0").each] == ["mean[1]", "mean[2]"]
    subprocess.run([binary, "merge", "0.npz", "1.npz", "--out", "merged.npz"], check=True)
    assert Path("merged.npz").read_bytes() == Path("whole.npz").read_bytes()


def test_compare_tries_the_exact_methods():
    comparison = sriw.compare(samplers.GENERATORS["ddim"], "x0 > 1", repeats=40)
    assert comparison.best != "independent" and "joint" not in comparison.text and "--" not in comparison.call


@pytest.mark.parametrize(
    ("fn", "keywords", "words"),
    [
        (lambda z: z, {"solver": "heun"}, "takes its own steps"),
        (lambda z: z, {"steps": 3}, "has no steps"),
        (lambda z: z, {"sr": "soft"}, "needs a velocity"),
        (lambda z: z, {"flip_time": True}, "needs no conventions"),
        (lambda z: z, {"each": {"y": [1, 2]}}, "cannot call"),
        (lambda z, y, w: z, {"each": {"y": [1, 2], "w": [1]}}, "one length"),
        (lambda z: z[0, 0], {}, "a sample for each row"),
        (lambda z: "text", {}, "real numbers"),
        (lambda z: np.ones((len(z), len(z))), {}, "must have one shape"),
    ],
)
def test_mistakes(fn, keywords, words):
    with pytest.raises(sriw.InputError, match=words):
        sriw.sample(sriw.Generator(fn, 2), **keywords)


@pytest.mark.skipif(not hasattr(Exception, "add_note"), reason="notes need Python 3.11")
def test_a_number_that_fails_as_a_tensor_names_the_cure():
    def annotated(z, scale: float):
        return scale * z

    with pytest.raises(RuntimeError) as caught:
        sriw.sample(sriw.Generator(lambda z, scale: scale * z, shape=3, tensors=True), given={"scale": 0.5})
    assert "annotate the parameter as scale: float" in caught.value.__notes__[0]
    drawn = sriw.sample(
        sriw.Generator(annotated, shape=3, tensors=True), given={"scale": 0.5}, noise=np.ones((1, 2, 3))
    )
    assert (drawn.samples == 0.5).all()
