"""The reading of any pipeline as a flow, without the sampler."""

import accelerate
import diffusers
import numpy as np
import pytest
import tiny
import torch
from PIL import Image
from sriw._pipelines import adapt


def euler(flow, x):
    grid = np.array(flow.defaults["grid"], np.float32)
    for t, dt in zip(grid, np.diff(grid)):
        x = x + dt * flow.velocity(x, np.full(len(x), t))
    return x


def check_end(pipe, keywords, tolerance=1e-4):
    noise, want, picture = tiny.own_run(pipe, keywords)
    flow = adapt(pipe, **keywords)
    got = euler(flow, np.concatenate([-noise, noise]))[1:]
    assert got.dtype == np.float32 and np.abs(want - noise).max() > 0.1
    np.testing.assert_allclose(got, want, atol=tolerance, rtol=0)
    np.testing.assert_allclose(flow.pixels(want)[0], picture, atol=tolerance)
    return flow


@pytest.mark.parametrize("name", tiny.FAMILIES)
def test_each_family_is_read_in_batches(name):
    flow = check_end(*tiny.family(name))
    assert flow.batch == 8 and flow.defaults["features"] == "spatial-mean"


@pytest.mark.parametrize("options", [{"invert_sigmas": True}, {"use_karras_sigmas": True}])
def test_the_schedulers_variants(options):
    pipe, keywords = tiny.family("sd3")
    pipe.scheduler = type(pipe.scheduler)(shift=3.0, **options)
    check_end(pipe, keywords)


def test_packed_latents_in_bfloat16():
    pipe, keywords = tiny.family("flux")
    check_end(pipe.to(torch.bfloat16), keywords, 0.06)


@pytest.mark.parametrize("offload", ["model", "sequential"])
def test_offloading_changes_nothing(offload):
    pipe, keywords = tiny.family("flux")
    fingerprint = adapt(pipe, **keywords).fingerprint
    if offload == "model":
        pipe.enable_model_cpu_offload(device="cpu")
    else:  # The hooks of enable_sequential_cpu_offload, which itself needs a GPU.
        for part in pipe.text_encoder, pipe.text_encoder_2, pipe.transformer, pipe.vae:
            accelerate.cpu_offload(part, torch.device("cpu"))
    assert check_end(pipe, keywords).fingerprint == fingerprint


def test_times_off_the_grid_and_mixed_in_a_batch():
    pipe, keywords = tiny.family("sd3")
    flow = adapt(pipe, **keywords | {"guidance_scale": 1})
    x, t = torch.randn(4, *flow.shape), torch.tensor([0.37, 1.0, 0.37, 0.02])
    with torch.no_grad():
        tokens, _, pooled, _ = pipe.encode_prompt("a cat", None, None, num_images_per_prompt=4, max_sequence_length=8)
        want = -pipe.transformer(x, tokens, pooled, 1000 * (1 - t)).sample
    np.testing.assert_allclose(flow.velocity(x.numpy(), t.numpy()), want, atol=1e-4)


def test_the_encoders_run_once_and_the_transformer_once_a_velocity():
    pipe, keywords = tiny.family("flux")
    calls = []
    for name in "text_encoder", "text_encoder_2", "transformer":
        getattr(pipe, name).register_forward_hook(lambda *_, name=name: calls.append(name))
    flow = adapt(pipe, **keywords)
    start = len(calls)
    flow.decode(euler(flow, np.ones((3, *flow.shape), np.float32)))
    assert calls[start:] == ["transformer"] * 4
    assert calls.count("text_encoder") == calls.count("text_encoder_2") == 1


def test_the_pipeline_is_left_as_it_was_even_after_an_exception():
    pipe, keywords = tiny.family("flux")

    def state():
        return [{name: id(value) for name, value in vars(part).items()} for part in (pipe, pipe.scheduler, pipe.vae)]

    before, random, sigmas = state(), torch.get_rng_state(), pipe.scheduler.sigmas.clone()
    flow = adapt(pipe, **keywords)
    x, t = np.ones((1, *flow.shape), np.float32), np.array([0.6], np.float32)
    want = flow.velocity(x, t)
    hook = pipe.transformer.register_forward_hook(lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        flow.velocity(x, t)
    hook.remove()
    np.testing.assert_array_equal(flow.velocity(x, t), want)
    assert (
        state() == before and torch.equal(random, torch.get_rng_state()) and torch.equal(sigmas, pipe.scheduler.sigmas)
    )


def test_the_fingerprint_follows_the_prompt_and_the_weights():
    pipe, keywords = tiny.family("sd3")
    prints = [adapt(pipe, **keywords | other).fingerprint for other in ({}, {}, {"prompt": "a cow"})]
    pipe.transformer.proj_out.weight.data *= 2
    assert prints[0] == prints[1] and len({*prints, adapt(pipe, **keywords).fingerprint}) == 3


def test_guidance_with_memory_is_refused_and_rows_that_mix_go_alone():
    pipe, keywords = tiny.family("flux")

    class Momentum(diffusers.FluxPipeline):
        def __call__(self, prompt, height, width, num_inference_steps, max_sequence_length, generator):
            step, last = self.scheduler.step, [0]

            def with_momentum(output, *args, **options):
                last[0] = output + 0.5 * last[0]
                return step(last[0], *args, **options)

            self.scheduler.step = with_momentum
            return super().__call__(prompt, height=height, width=width, num_inference_steps=num_inference_steps)

    with pytest.raises(ValueError, match="step 2, taken alone"):
        adapt(Momentum(**pipe.components), **keywords)
    pipe.transformer.register_forward_hook(lambda module, args, output: (output[0] / output[0].norm(),))
    assert adapt(pipe, **keywords).batch == 1


def test_what_is_no_flow_is_refused():
    pipe, keywords = tiny.family("flux")
    image = {"image": Image.new("RGB", (48, 32), "red")}
    blending = diffusers.FluxInpaintPipeline(**pipe.components)
    for model, more, words in [
        (pipe, {"prompt": ["a", "b"]}, "one prompt"),
        (pipe, {"generator": None}, "give seed"),
        (pipe, {"promt": "a"}, "takes no promt"),
        (diffusers.FluxImg2ImgPipeline(**pipe.components), image | {"strength": 0.5}, "pure noise"),
        (blending, image | {"mask": Image.new("L", (48, 32)), "strength": 1.0}, "between steps"),
    ]:
        with pytest.raises(ValueError, match=words):
            adapt(model, **keywords | more)
    for scheduler, words in [
        (type(pipe.scheduler)(stochastic_sampling=True), "adds noise"),
        (diffusers.DDIMScheduler(), "has DDIMScheduler"),
    ]:
        pipe.scheduler = scheduler
        with pytest.raises(ValueError, match=words):
            adapt(pipe, **keywords)
