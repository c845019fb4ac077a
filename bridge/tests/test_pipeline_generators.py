"""Pipelines through their public calls, and with many prompts."""

import functools
import runpy
from pathlib import Path

import diffusers
import numpy as np
import pytest
import sriw
import tiny
import torch
from PIL import Image
from sriw._generator import seeds_of
from sriw._pipelines import adapt

# Random weights are no flow, and their previews may foretell nothing.
pytestmark = [pytest.mark.usefixtures("binary"), pytest.mark.filterwarnings("ignore:.*(start check|was wasted)")]


def state(pipe):
    layers = [m for part in pipe.components.values() if isinstance(part, torch.nn.Module) for m in part.modules()]
    return (
        [{name: id(value) for name, value in vars(part).items()} for part in (pipe, pipe.scheduler)],
        [getattr(layer, "processor", None) for layer in layers],
        pipe.vae.dtype,
        torch.get_rng_state().tolist(),
    )


def own_picture(pipe, keywords, noise):
    generator = torch.Generator().manual_seed(int(seeds_of(noise.reshape(1, -1))[0]))
    picture = pipe(**keywords, latents=torch.tensor(noise[None]), generator=generator, output_type="np")[0][0]
    return np.round(255 * (picture[len(picture) // 2] if picture.ndim == 4 else picture))


def watch(monkeypatch, pipe):
    """Returns a list that gets the keywords of each call of the pipeline."""
    calls, own = [], type(pipe).__call__

    @functools.wraps(own)
    def call(self, **keywords):
        calls.append(keywords | ({"latents": keywords["latents"].clone()} if "latents" in keywords else {}))
        return own(self, **keywords)

    monkeypatch.setattr(type(pipe), "__call__", call)
    return calls


@pytest.mark.parametrize("name", [*tiny.SAMPLERS, "flux", "flux2"])
def test_a_pool_gives_the_pipelines_own_pictures_and_leaves_it_alone(name, monkeypatch):
    pipe, keywords = tiny.family(name)
    before, calls = state(pipe), watch(monkeypatch, pipe)
    drawn = sriw.sample(sriw.Generator.from_pipeline(pipe, batch=1, **keywords), n=2, pool=4, preview_steps=2)
    chosen = [call["latents"][0].numpy() for call in calls[-2:]]
    pictures = drawn.images()[0]
    assert state(pipe) == before and np.isfinite(drawn.log_weight).all() and (pictures[0] != pictures[1]).any()
    np.testing.assert_array_equal(pictures, [own_picture(pipe, keywords, noise) for noise in chosen])


def test_a_pipeline_with_no_velocity_draws_plain_samples_in_batches(caplog, monkeypatch):
    caplog.set_level("INFO", "sriw")
    pipe, keywords = tiny.family("sd15_ancestral")
    calls, each = watch(monkeypatch, pipe), {"condition": [keywords.pop("prompt"), "a cow"]}
    noise = np.random.default_rng(0).standard_normal((2, 2, 4, 8, 12), dtype=np.float32)
    drawn = sriw.sample(pipe, **keywords, each=each, noise=noise)
    assert "pushing them apart needs a velocity" in caplog.text
    assert calls[-1]["prompt"] == ["a cat", "a cat", "a cow", "a cow"]
    want = [own_picture(pipe, keywords | {"prompt": p}, z) for p, z in zip(drawn.conditions, noise[:, 1])]
    np.testing.assert_allclose(drawn.images()[:, 1], want, atol=1)
    with pytest.raises(ValueError, match="has EulerAncestral"):
        sriw.sample(pipe, **keywords, prompt="a cat", lambda_=1)
    with pytest.raises(sriw.InputError, match="give one prompt"):
        sriw.sample(pipe, **keywords | {"negative_prompt": None}, prompt=["a", "b"])
    with pytest.raises(sriw.InputError, match="a call for each guidance_scale"):
        sriw.sample(pipe, **keywords, prompt="a cat", each={"guidance_scale": [1, 2]})


@pytest.mark.parametrize("name, key", [("sd3", "prompt"), ("chroma", "prompt_embeds")])
def test_each_prompt_is_pushed_as_it_is_alone(name, key):
    pipe, keywords = tiny.family(name)
    first = keywords.pop(key)
    prompts = [first, "a cow" if key == "prompt" else -first]
    noise = np.random.default_rng(0).standard_normal((2, 3, 4, 8, 12), dtype=np.float32)
    both = sriw.sample(pipe, **keywords, each={key: prompts}, noise=noise).samples
    alone = sriw.sample(pipe, **keywords, **{key: prompts[1]}, noise=noise).samples
    np.testing.assert_allclose(both[1], alone[1], atol=1e-4)
    assert np.abs(both[0] - alone[0]).max() > 1e-3


def test_samples_may_be_pictures_and_prompts_may_come_later():
    pipe, keywords = tiny.family("sd15_ddim")
    each = {"prompt": [keywords.pop("prompt"), "a cow"]}
    latents, pictures = (
        sriw.sample(sriw.Generator.from_pipeline(pipe, pictures=choice, **keywords), each=each, n=2)
        for choice in (False, True)
    )
    assert latents.samples.shape == (2, 2, 4, 8, 12) and pictures.samples.shape == (2, 2, 32, 48, 3)
    np.testing.assert_allclose(latents.images(), 255 * pictures.samples, atol=0.51)


def test_saved_samples_are_decoded_only_in_the_way_that_they_were_drawn(tmp_path):
    pipe, keywords = tiny.family("sd3")
    ways = [(pipe, keywords), (sriw.Generator.from_pipeline(pipe, **keywords), {})]
    for (model, own), (other, others) in zip(ways, ways[::-1]):
        drawn = sriw.sample(model, **own, n=2, out=tmp_path / "a.npz")
        np.testing.assert_array_equal(sriw.load(tmp_path / "a.npz").images(model, **own), drawn.images())
        with pytest.raises(sriw.InputError, match="with the same model"):
            sriw.load(tmp_path / "a.npz").images(other, **others)


def test_a_tilt_steers_a_pipeline_to_an_event():
    pipe, keywords = tiny.family("sd15_ddim")
    g = sriw.Generator.from_pipeline(pipe, batch=256, **keywords | {"height": 8, "width": 8, "num_inference_steps": 2})
    plain = sriw.sample(g, n=256).samples[0, :, 0, 0, 0]
    edge = plain.mean() + 3 * plain.std()
    tilt = sriw.train_tilt(g, margin=lambda x: x[:, 0, 0, 0] - edge, budget=6000)
    assert (sriw.sample(g, tilt=tilt, n=100).samples[0, :, 0, 0, 0] > edge).mean() > 0.2


def test_calls_that_end_halfway_leave_the_networks_alone():
    pipe, keywords = tiny.family("sd3_pag")
    before = state(pipe)
    sriw.sample(pipe, **keywords, n=2)
    pipe.transformer.register_forward_hook(lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        adapt(pipe, **keywords)
    assert state(pipe) == before
    pipe, keywords = tiny.family("sdxl")  # It decodes in float32 whatever its own precision.
    before = state(pipe.to(torch.float16))
    sriw.Generator.from_pipeline(pipe, batch=1, **keywords)
    assert state(pipe) == before


@pytest.mark.parametrize("name, cure", [("flux_cached", "load the model again"), ("ernie", "use a pool")])
def test_a_push_is_refused_with_the_cure_and_the_public_call_is_used(name, cure):
    pipe, keywords = tiny.family(name)
    with pytest.raises(ValueError, match=cure):
        sriw.sample(pipe, **keywords, lambda_=0.2)
    one, many = (sriw.sample(pipe, **keywords, n=3, batch=batch).samples for batch in (1, 3))
    np.testing.assert_allclose(one, many, atol=1e-4)


def test_the_hint_for_a_residual_has_the_prompt(caplog):
    caplog.set_level("INFO", "sriw")
    pipe, keywords = tiny.family("sd3")
    sriw.sample(pipe, **keywords, n=2)
    assert "sriw.train_residual(pipe, prompt=…" in caplog.text


def test_a_start_from_an_image_is_sampled_by_its_seeds():
    pipe, keywords = tiny.family("flux")
    pipe = diffusers.FluxImg2ImgPipeline(**pipe.components)
    with pytest.warns(sriw.SriwWarning, match="only its seeds"):
        drawn = sriw.sample(pipe, **keywords, image=Image.new("RGB", (48, 32), "red"), strength=0.5, n=2)
    assert np.abs(np.diff(drawn.samples, axis=1)).max() > 0.1


def test_the_example(monkeypatch, capsys, tmp_path):
    monkeypatch.setattr("sys.argv", ["example", "--plot", str(tmp_path / "sheet.png")])
    runpy.run_path(str(Path(__file__).parents[2] / "examples/python/diffusers_pipeline.py"), run_name="__main__")
    assert "brightness" in capsys.readouterr().out and Image.open(tmp_path / "sheet.png").width > 4 * 32
