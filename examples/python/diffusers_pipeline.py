"""Draws varied pictures from a diffusers pipeline under its own scheduler, and estimates their mean brightness.

python diffusers_pipeline.py                      a tiny Stable Diffusion with random weights, which draws blots
python diffusers_pipeline.py FOLDER_OR_NAME       a real pipeline
"""

import argparse
import string
from typing import Any

import diffusers
import sriw
import torch
import transformers


def tiny(library: Any = diffusers, text: Any = transformers) -> Any:
    """Returns Stable Diffusion's real classes with a few thousand random weights."""
    torch.manual_seed(0)
    words = ["<|startoftext|>", "<|endoftext|>", *(c + end for c in string.ascii_lowercase for end in ("", "</w>"))]
    sizes = {"hidden_size": 8, "intermediate_size": 8, "num_hidden_layers": 1, "num_attention_heads": 2}
    small = {"layers_per_block": 1, "norm_num_groups": 1, "block_out_channels": (8, 8)}
    return library.StableDiffusionPipeline(
        unet=library.UNet2DConditionModel(
            sample_size=16,
            down_block_types=["DownBlock2D", "CrossAttnDownBlock2D"],
            up_block_types=["CrossAttnUpBlock2D", "UpBlock2D"],
            cross_attention_dim=8,
            attention_head_dim=2,
            **small,
        ).eval(),
        vae=library.AutoencoderKL(
            down_block_types=["DownEncoderBlock2D"] * 2, up_block_types=["UpDecoderBlock2D"] * 2, **small
        ).eval(),
        text_encoder=text.CLIPTextModel(
            text.CLIPTextConfig(vocab_size=64, bos_token_id=0, eos_token_id=1, **sizes)
        ).eval(),
        tokenizer=text.CLIPTokenizer({word: i for i, word in enumerate(words)}, [], model_max_length=16),
        scheduler=library.DDIMScheduler(steps_offset=1, clip_sample=False),
        safety_checker=None,
        feature_extractor=None,
        requires_safety_checker=False,
    )


def load(source: str, library: Any = diffusers) -> Any:
    if torch.cuda.is_available():
        return library.DiffusionPipeline.from_pretrained(source, torch_dtype=torch.bfloat16).to("cuda")
    return library.DiffusionPipeline.from_pretrained(source)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("source", nargs="?", help="a pipeline's folder or name")
    parser.add_argument("--prompt", default="a cat")
    parser.add_argument("--steps", type=int, default=20)
    parser.add_argument("--plot", default="pictures.png")
    args = parser.parse_args()

    pipe = load(args.source) if args.source else tiny()
    g: Any = sriw.Generator.from_pipeline(pipe, prompt=args.prompt, num_inference_steps=args.steps)
    # Each set previews 12 noises in a few steps, and finishes a varied 4 of them.
    drawn = sriw.sample(g, pool=12, n=4, sets=2, plot=args.plot)
    print(f"{args.plot} shows the pictures, and drawn.images() has the shape {drawn.images().shape}.")

    def brightness(latents: Any) -> Any:
        return g.decode(latents).mean(axis=(1, 2, 3)) / 255

    print(sriw.estimate(drawn, brightness))


if __name__ == "__main__":
    main()
