"""Pipelines through sriw.sample."""

import numpy as np
import pytest
import sriw
import tiny
from PIL import Image

# Random weights are no flow, so they fail the start check.
pytestmark = [pytest.mark.usefixtures("binary"), pytest.mark.filterwarnings("ignore:.*start check")]


@pytest.mark.parametrize("name", tiny.FAMILIES)
def test_a_family_ends_where_diffusers_does_and_runs_with_a_push_and_a_pool(name):
    pipe, keywords = tiny.family(name)
    noise, want, picture = tiny.own_run(pipe, keywords)
    if name == "sana":  # Its negative_prompt must be None, which sriw.sample takes as not given.
        keywords = {"pipeline": keywords}
    noises = np.concatenate([noise, -noise, noise[..., ::-1]])[None]
    plain = sriw.sample(pipe, **keywords, noise=noises, objective="none")
    print(name, "greatest difference:", np.abs(plain.samples[0, :1] - want).max())
    np.testing.assert_allclose(plain.samples[0, :1], want, atol=1e-4, rtol=0)
    np.testing.assert_allclose(np.reshape(plain.images(), (3, *picture.shape))[0] / 255, picture, atol=1 / 255)
    pushed = sriw.sample(pipe, **keywords, noise=noises)
    assert np.isfinite(pushed.samples).all() and np.abs(pushed.samples - plain.samples).max() > 1e-3
    pooled = sriw.sample(pipe, **keywords, n=2, pool=6, preview_steps=2)
    assert pooled.samples.shape == (1, 2, *want.shape[1:]) and np.isfinite(pooled.log_weight).all()


def test_inpainting_follows_the_image():
    pipe = tiny.randomised(tiny.flux_fill())
    keywords = {"prompt": "a cat", "height": 32, "width": 48, "max_sequence_length": 8, "steps": 2, "n": 2}
    mask = Image.new("L", (48, 32))
    mask.paste(255, (8, 4, 24, 20))
    red, again, blue = (
        sriw.sample(pipe, **keywords, image=Image.new("RGB", (48, 32), colour), mask=mask, seed=1).samples
        for colour in ("red", "red", "blue")
    )
    np.testing.assert_array_equal(red, again)
    assert np.abs(red - blue).max() > 1e-3
