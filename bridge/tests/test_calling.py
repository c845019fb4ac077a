"""Signatures, shapes and dtypes that sample and export find for themselves."""

import errno

import cases
import diffusers
import numpy as np
import pytest
import sriw
import tiny
import torch
from sriw import _child, _models

pytestmark = [pytest.mark.usefixtures("binary"), pytest.mark.filterwarnings("ignore")]
RUN = {"objective": "none", "steps": 8}


def lent(f, **keywords):
    model = _models.lend_callable(f, keywords)
    return lambda x, t: model.velocity(x, t, "")


def batch(rows, *shape):
    x = np.random.default_rng(0).standard_normal((rows, *shape), dtype=np.float32)
    return x, np.linspace(0.1, 0.9, rows, dtype=np.float32)


class OneTime(torch.nn.Module):
    def forward(self, t, x):
        return cases.velocity(x, t.view(()).expand(len(x)))


@pytest.mark.parametrize(
    "kind, given, shift, note",
    [
        (cases.TimeColumn, {}, 0, "t of shape [batch, 1]"),
        (cases.TimeFirst, {}, 0, "TimeFirst(t, x)"),
        (OneTime, {}, 0, "t as one number"),
        (cases.ConditionBetween, {"c": [1.0, -3.0]}, [1, -3], "(x, t=t, c=…)"),
        (cases.ConditionBetween, {"c": torch.tensor([[1.0, -3.0]])}, [1, -3], "c without its first axis"),
        (cases.Scalar, {"guidance_scale": 1.0}, 0, "guidance_scale as one number"),
    ],
)
def test_sample_and_export_find_the_call(kind, given, shift, note, tmp_path, caplog):
    caplog.set_level("INFO", "sriw")
    want = sriw.sample(cases.velocity, tensors=True, shape=2, **RUN).samples + shift
    assert "sriw calls" not in caplog.text and abs(np.abs(want - shift).mean() - 2) < 0.2
    np.testing.assert_allclose(sriw.sample(kind().eval(), shape=2, given=given, **RUN).samples, want, atol=1e-3)
    assert caplog.text.count(note) == 1
    file = sriw.export(kind(), tmp_path / "m.onnx", (2,), given=given)
    np.testing.assert_allclose(sriw.sample(file, given=given, **RUN).samples, want, atol=1e-3)
    assert caplog.text.count(note) == 2


@pytest.mark.parametrize("shape", [(1,), (2,), (3,), (8,), (8, 8), (2, 6)])
def test_a_batch_as_long_as_an_axis_does_not_mislead(shape):
    for first in 1, 2, 3, 4, 8:
        model = lent(lambda x, t: x * t)
        for rows in first, 8, 2, 6:
            x, t = batch(rows, *shape)
            np.testing.assert_array_equal(model(x, t), (x.T * t).T)


def test_a_failed_trial_leaves_no_trace(caplog):
    def doubles(x, t):
        t *= 2
        return x * t

    caplog.set_level("INFO", "sriw")
    x, t = batch(5, 3)
    t[:] = 0.25
    np.testing.assert_array_equal(lent(doubles, quiet=True)(x, t), x / 2)
    assert not caplog.text


def test_a_batch_as_long_as_a_layer_does_not_mislead():
    x, t = batch(8, 2)
    found = lent(lambda x, t: x + (t * np.arange(8)) @ np.ones((8, 2)))(x, t)
    np.testing.assert_allclose(found, x + 28 * t[:, None], atol=1e-5)


def test_what_cannot_be_guessed_gets_the_cure(tmp_path):
    for call in lambda m: sriw.sample(m, shape=2), lambda m: sriw.export(m, tmp_path / "m.onnx", (2,)):
        with pytest.raises(sriw.InputError, match="'c'.*lambda"):
            call(cases.ConditionBetween())
        with pytest.raises(sriw.InputError, match="given={'guidance_scale'.*lambda"):
            call(cases.Scalar())
    with pytest.raises(sriw.InputError, match="each usual shape of t.*lambda"):
        sriw.sample(lambda x, t: t @ torch.ones(77, 2), shape=2, tensors=True)


def test_a_models_own_exception_comes_back():
    def refuses(x, t):
        raise ValueError(f"my own, at the shape {t.shape}")

    with pytest.raises(ValueError, match=r"^my own, at the shape \(\d+,\)") as caught:
        sriw.sample(refuses, shape=2)
    assert type(caught.value) is ValueError


def test_guidance_by_a_label_says_how_to_give_the_empty_one():
    def net(x, t, labels):
        return labels[:, None] + 0 * x

    with pytest.raises(sriw.InputError, match="empty condition") as caught:
        sriw.sample(net, shape=2, given={"labels": 3}, guidance=3)
    advice = str(caught.value).split("wrapper: ")[1].split(", where")[0].replace("…", "3, shape=2, **RUN")
    drawn = eval(advice, {"sriw": sriw, "net": net, "wanted": torch.tensor(3), "empty": torch.tensor(1), "RUN": RUN})
    np.testing.assert_allclose(drawn.samples, sriw.sample(lambda x, t: 0 * x + 7, shape=2, **RUN).samples, atol=1e-4)


@pytest.mark.parametrize("strict, want", [(False, 990), (True, 992)])
def test_time_stays_in_float32_where_a_module_takes_that(strict, want, caplog):
    class Narrow(torch.nn.Linear):
        def forward(self, x, t):
            return 0 * super().forward(t[:, None] if strict else x) + t[:, None]

    caplog.set_level("INFO", "sriw")
    found = lent(Narrow(1, 1).bfloat16().eval())(np.zeros((3, 1), np.float32), np.full(3, 990, np.float32))
    assert (found == want).all() and ("rounded" in caplog.text) == strict


def test_wan_in_bfloat16(tmp_path):
    pipe, keywords = tiny.family("wan")
    pipe.transformer.save_pretrained(tmp_path)
    narrow = diffusers.WanTransformer3DModel.from_pretrained(tmp_path, torch_dtype=torch.bfloat16)
    assert next(narrow.parameters()).dtype == torch.float32
    (x, t), text = batch(5, 4, 1, 4, 4), keywords["prompt_embeds"]
    want = pipe.transformer(torch.tensor(x), torch.tensor(1000 * t), text.expand(5, -1, -1)).sample.detach().numpy()
    found = lent(narrow, given={"encoder_hidden_states": text})(x, 1000 * t)
    assert np.linalg.norm(found - want) < 0.03 * np.linalg.norm(want)


def test_writing_to_a_dead_child_on_windows_gives_its_message():
    class Pipe:
        def write(self, data):
            raise OSError(errno.EINVAL, "Invalid argument")

    child = _child.Child()
    child.greet()
    child._stderr.write(b"its last words")
    Pipe.close, child._input = child._input.close, Pipe()
    with pytest.raises(sriw.Error, match="its last words"):
        child.send({})
    child.close()
