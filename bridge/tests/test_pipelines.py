import json
import math
import subprocess
import sys

import numpy as np
import pytest
import tiny
import torch
from PIL import Image
from sriw_bridge import decoding, runtime

SIZE = {"height": 32, "width": 40}
NOISE = torch.randn(2, 4, 8, 10, generator=torch.Generator().manual_seed(1))


def saved(build, tmp_path_factory):
    torch.manual_seed(0)
    pipe, folder = build(), tmp_path_factory.mktemp("pipeline")
    for part in pipe.components.values():
        if isinstance(part, torch.nn.Module):
            part.eval()
    pipe.save_pretrained(folder)
    return pipe, folder


@pytest.fixture(scope="module")
def sd3(tmp_path_factory):
    return saved(tiny.sd3, tmp_path_factory)


@pytest.fixture(scope="module")
def fill(tmp_path_factory):
    return saved(tiny.flux_fill, tmp_path_factory)


def pictures():
    image = Image.fromarray(np.random.default_rng(0).integers(0, 256, (32, 40, 3), np.uint8))
    mask = Image.new("L", (40, 32))
    mask.paste(255, (8, 4, 24, 20))
    image.save("image.png")
    mask.save("mask.png")
    return image, mask


def check_latents(sriw, want, *args):
    np.save("noise.npy", NOISE[None].numpy())
    sriw("sample", "--objective", "none", "--condition", "a cat", "--noise", "noise.npy", "--out", "out.npz", *args)
    got = np.load("out.npz")["samples"][0]
    print("greatest difference:", np.abs(got - want.numpy()).max())
    assert (want - NOISE).abs().max() > 0.1
    np.testing.assert_allclose(got, want, atol=1e-4, rtol=0)


@pytest.mark.parametrize("guidance", [1, 4])
def test_sd3_ends_where_diffusers_does(sriw, serve, sd3, guidance):
    pipe, folder = sd3
    options = {"num_inference_steps": 4, "guidance_scale": guidance, "latents": NOISE, **SIZE}
    want = pipe(["a cat"] * 2, output_type="latent", **options).images
    grid = ",".join(str(1 - sigma) for sigma in pipe.scheduler.sigmas.tolist())
    url = serve("sd3", folder, "--size", "32x40")
    check_latents(sriw, want, "--model", url, "--grid", grid, "--guidance", guidance, "--images", "images")
    image = pipe(["a cat"] * 2, output_type="np", **options).images[1]
    np.testing.assert_allclose(np.asarray(Image.open("images/0-1.png")) / 255, image, atol=1 / 255)


def test_flux_fill_ends_where_diffusers_does(sriw, serve, fill):
    pipe, folder = fill
    image, mask = pictures()
    packed = pipe(
        "a cat", image=image, mask_image=mask, num_images_per_prompt=2, num_inference_steps=4, output_type="latent",
        latents=pipe._pack_latents(NOISE, *NOISE.shape), generator=torch.Generator().manual_seed(0), **SIZE,
    ).images  # fmt: skip
    shift = math.exp(0.5 + (4 * 5 - 256) * (1.15 - 0.5) / (4096 - 256))
    url = serve("flux-fill", folder, "--size", "32x40")
    prompt = ["--image", "image.png", "--mask", "mask.png"]
    check_latents(
        sriw, pipe._unpack_latents(packed, 32, 40, 4), "--model", url, "--steps", 4, "--shift", shift, *prompt
    )
    sriw("sample", "--model", url, *prompt, "--n", 3, "--steps", 2, "--features", "masked-mean", "--images", "joint")
    assert Image.open("joint/0-2.png").size == (40, 32)


def test_a_joint_run_in_half_precision_writes_a_sheet(sriw, serve, sd3):
    url = serve("sd3", sd3[1], "--size", "32x40", "--dtype", "bfloat16")
    sriw("sample", "--model", url, "--n", 4, "--steps", 3, "--features", "spatial-mean", "--plot", "sheet.png")
    assert Image.open("sheet.png").width > 4 * 40


def test_the_image_protocol(sriw, serve, sd3, fill, monkeypatch):
    offline = decoding.trained_lpips(pnet_rand=True)
    monkeypatch.setattr(decoding, "lpips_network", lambda device: offline)
    pictures()
    small = ["--quick", "--json", "--reference", 3]
    url = serve("sd3", sd3[1], "--size", "32x40", "--batch", 32)
    rows = json.loads(sriw("reproduce", "text-to-image", "--model", url, "--condition", "a cat", "--lpips", *small))
    assert len(rows["rows"]) == 18
    assert all(row["metrics"][name]["mean"] > 0 for row in rows["rows"] for name in ("coverage_radius", "lpips_radius"))
    url = serve("flux-fill", fill[1], "--size", "32x40", "--batch", 32)
    rows = json.loads(sriw("reproduce", "inpainting", "--model", url, "--image", "image.png", *small))
    assert rows["rows"][9]["metrics"]["coverage_radius"]["mean"] > 0
    assert Image.open("results/inpainting-1.png").height > 7 * 32


@pytest.mark.parametrize("name", ["flux", "sd3"])
def test_any_pipeline_is_served_with_its_own_grid_and_guidance(sriw, serve, tmp_path, name):
    pipe, keywords = tiny.family(name)
    pipe.save_pretrained(tmp_path / "pipe")
    noise, want, picture = tiny.own_run(pipe, keywords)
    np.save("noise.npy", noise[None])
    more = ["--set", "negative_prompt=a dog"] if name == "sd3" else ["--offload", "model"]
    url = serve("pipeline", "pipe", "--size", "32x48", "--steps", 4, "--set", "max_sequence_length=8", *more)
    command = ["sample", "--model", url, "--condition", "a cat"]
    sriw(*command, "--objective", "none", "--noise", "noise.npy", "--out", "out.npz", "--images", "images")
    np.testing.assert_allclose(np.load("out.npz")["samples"][0], want, atol=1e-4, rtol=0)
    np.testing.assert_allclose(np.asarray(Image.open("images/0-0.png")) / 255, picture, atol=1 / 255)
    sriw(*command, "--pool", 32, "--plot", "pool.png")
    sriw(*command, "--n", 3, "--steps", 3, "--plot", "push.png")
    assert Image.open("pool.png").width > Image.open("push.png").width > 3 * 48


def test_a_served_pipeline_inpaints(sriw, serve, fill):
    pictures()
    url = serve("pipeline", fill[1], "--size", "32x40", "--steps", 2, "--set", "max_sequence_length=8")
    prompt = ["--image", "image.png", "--mask", "mask.png", "--features", "masked-mean"]
    sriw("sample", "--model", url, *prompt, "--n", 3, "--images", "joint")
    assert Image.open("joint/0-2.png").size == (40, 32)


@pytest.mark.parametrize("capability, want", [((7, 5), torch.float16), ((8, 0), torch.bfloat16)])
def test_the_precision_suits_the_card(monkeypatch, capability, want):
    monkeypatch.setattr(torch.cuda, "get_device_capability", lambda device: capability)
    assert runtime.best_dtype(torch.device("cuda")) == want
    assert runtime.best_dtype(torch.device("cpu")) == torch.float32


def test_the_command_without_torch():
    script = "import sys; sys.modules['torch'] = None; from sriw_bridge.cli import main; main()"

    def run(*args):
        return subprocess.run([sys.executable, "-c", script, *args], capture_output=True, text=True, check=False)

    assert "--offload" in run("--help").stdout
    refused = run("pipeline", "folder")
    assert refused.returncode == 2 and refused.stderr.count("\n") == 1 and "pip install torch" in refused.stderr
