import json
import subprocess

import numpy as np
import pytest
import torch


def conditional(x, t, y, c, scale: float = 1.0, times=1, flip: bool | None = None):
    assert y.dtype == torch.int64 and y.shape == (len(x),) and c.dtype == x.dtype and c.shape[0] == len(x)
    assert type(scale) is float and type(times) in (int, float) and (flip is None or flip is True)
    return 0 * x + (-1 if flip else 1) * times * scale * (y[:, None] + c)


def anything(x, t, **keywords):
    return 0 * x + keywords["w"][:, None]


def sample(sriw, url, *given):
    np.save("noise.npy", np.zeros((3, 2), np.float32))
    flags = [word for value in given for word in ("--given", value)]
    out = sriw("sample", "--model", url, "--noise", "noise.npy", "--steps", 2, "--objective", "none", "--json", *flags)
    return json.loads(out)["sets"][0]["samples"]


def test_conditions_arrive_as_keywords(serve, sriw, capfd):
    url = serve("callable", "test_conditions:conditional", "--shape", 2, "--batch", 2)
    assert sample(sriw, url, "y=3", "c=1,2") == [[4, 5]] * 3
    assert sample(sriw, url, "y=3", "c=1,2", "scale=2", "times=1.5", "flip=1") == [[-12, -15]] * 3
    for given in (["y=3"], ["y=3", "c=1,2", "z=1"], ["y=3", "c=1,2", "scale=1,2"]):
        with pytest.raises(subprocess.CalledProcessError):
            sample(sriw, url, *given)
        assert "t FP32 [-1], y, c, scale FP64 [1] (optional)" in capfd.readouterr().err


def test_declared_and_unlisted_inputs(serve, sriw):
    url = serve("callable", "test_conditions:conditional", "--shape", 2, "--input", "c:FP32:1")
    assert sample(sriw, url, "y=3", "c=1") == [[4, 4]] * 3
    assert sample(sriw, serve("callable", "test_conditions:anything", "--shape", 2), "w=0.5") == [[0.5, 0.5]] * 3
    for flag, words in (("z:FP32", "further arguments"), ("c:REAL", "the likes of")):
        with pytest.raises(ValueError, match=words):
            serve("callable", "test_conditions:conditional", "--shape", 2, "--input", flag)
