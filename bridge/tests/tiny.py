"""Pipelines of the real diffusers classes, with tiny random weights, built offline."""

import functools
import string

import diffusers
import torch
import transformers
from PIL import Image


def parts(shift, **scheduler):
    letters = list(string.ascii_lowercase)
    words = ["<|startoftext|>", "<|endoftext|>", *letters, *(letter + "</w>" for letter in letters)]
    return {
        "scheduler": diffusers.FlowMatchEulerDiscreteScheduler(shift=shift, **scheduler),
        "tokenizer": transformers.CLIPTokenizer({w: i for i, w in enumerate(words)}, [], model_max_length=12),
        "vae": diffusers.AutoencoderKL(
            block_out_channels=(4, 4, 4),
            down_block_types=["DownEncoderBlock2D"] * 3,
            up_block_types=["UpDecoderBlock2D"] * 3,
            norm_num_groups=1,
            shift_factor=0.06,
            scaling_factor=1.5,
        ),
    }


def clip(kind):
    sizes = {"hidden_size": 8, "intermediate_size": 8, "projection_dim": 8, "vocab_size": 64}
    return kind(
        transformers.CLIPTextConfig(num_hidden_layers=2, num_attention_heads=2, bos_token_id=0, eos_token_id=1, **sizes)
    )


def sd3():
    common = parts(3.0)
    transformer = diffusers.SD3Transformer2DModel(
        sample_size=8, in_channels=4, out_channels=4, num_layers=2, attention_head_dim=4, num_attention_heads=2,
        joint_attention_dim=16, caption_projection_dim=8, pooled_projection_dim=16, pos_embed_max_size=8,
    )  # fmt: skip
    return diffusers.StableDiffusion3Pipeline(
        transformer=transformer,
        text_encoder=clip(transformers.CLIPTextModelWithProjection),
        text_encoder_2=clip(transformers.CLIPTextModelWithProjection),
        tokenizer_2=common["tokenizer"],
        text_encoder_3=None,
        tokenizer_3=None,
        **common,
    )


def flux_fill():
    return flux(diffusers.FluxFillPipeline, 16 + 16 + 64)


def flux(kind=diffusers.FluxPipeline, channels=16):
    pieces = ["<pad>", "</s>", "<unk>", "▁", *string.ascii_lowercase]
    transformer = diffusers.FluxTransformer2DModel(
        in_channels=channels, out_channels=16, num_layers=1, num_single_layers=1, attention_head_dim=8,
        num_attention_heads=1, joint_attention_dim=8, pooled_projection_dim=8, axes_dims_rope=(2, 2, 4),
        guidance_embeds=True,
    )  # fmt: skip
    t5 = transformers.T5Config(vocab_size=32, d_model=8, d_kv=4, d_ff=8, num_layers=1, num_heads=2)
    return kind(
        transformer=transformer,
        text_encoder=clip(transformers.CLIPTextModel),
        text_encoder_2=transformers.T5EncoderModel(t5),
        tokenizer_2=transformers.T5Tokenizer(vocab=[(piece, -1.0) for piece in pieces], extra_ids=0),
        **parts(1.0, use_dynamic_shifting=True),
    )


def without_text(kind, transformer, vae=None, **scheduler):
    common = parts(**{"shift": 3.0} | scheduler)
    return kind(
        transformer=transformer,
        vae=vae or common["vae"],
        scheduler=common["scheduler"],
        text_encoder=None,
        tokenizer=None,
    )


def embeds(*shape, mask=None):
    """The keywords of a prompt and a negative one, already encoded."""
    keywords = {"prompt_embeds": torch.randn(1, *shape), "negative_prompt_embeds": torch.randn(1, *shape)}
    masks = {prefix + mask: torch.ones(1, shape[0], dtype=torch.bool) for prefix in ("", "negative_") if mask}
    return keywords | masks


def video_vae(kind):
    statistics = {"latents_mean": [0.1, -0.2, 0.3, 0.0], "latents_std": [1.5, 0.7, 2.0, 1.0]}
    return kind(
        base_dim=4, z_dim=4, dim_mult=[1, 1, 1], num_res_blocks=1, temperal_downsample=[False, True], **statistics
    )


def z_image():
    transformer = diffusers.ZImageTransformer2DModel(
        in_channels=4, dim=16, n_layers=1, n_refiner_layers=1, n_heads=1, n_kv_heads=1, cap_feat_dim=8,
        axes_dims=[8, 4, 4], axes_lens=[64, 32, 32],
    )  # fmt: skip
    prompts = {name: list(value) for name, value in embeds(5, 8).items()}
    return without_text(diffusers.ZImagePipeline, transformer), prompts | {
        "cfg_truncation": 0.2,
        "cfg_normalization": 1,
    }


def qwen_image():
    transformer = diffusers.QwenImageTransformer2DModel(
        in_channels=16, out_channels=4, num_layers=1, attention_head_dim=8, num_attention_heads=2,
        joint_attention_dim=8, axes_dims_rope=(2, 2, 4),
    )  # fmt: skip
    vae = video_vae(diffusers.AutoencoderKLQwenImage)
    pipe = without_text(diffusers.QwenImagePipeline, transformer, vae, use_dynamic_shifting=True, shift_terminal=0.02)
    return pipe, embeds(5, 8, mask="prompt_embeds_mask")


def flux2():
    transformer = diffusers.Flux2Transformer2DModel(
        in_channels=16, num_layers=1, num_single_layers=1, attention_head_dim=8, num_attention_heads=2,
        joint_attention_dim=8, timestep_guidance_channels=16, axes_dims_rope=(2, 2, 2, 2),
    )  # fmt: skip
    vae = diffusers.AutoencoderKLFlux2(
        block_out_channels=(4, 4, 4), down_block_types=["DownEncoderBlock2D"] * 3,
        up_block_types=["UpDecoderBlock2D"] * 3, norm_num_groups=1, latent_channels=4, layers_per_block=1,
    )  # fmt: skip
    vae.bn.running_mean.normal_()
    pipe = without_text(diffusers.Flux2Pipeline, transformer, vae, use_dynamic_shifting=True)
    return pipe, {"prompt_embeds": torch.randn(1, 5, 8)}


def lumina2():
    transformer = diffusers.Lumina2Transformer2DModel(
        in_channels=4, hidden_size=16, num_layers=1, num_refiner_layers=1, num_attention_heads=2, num_kv_heads=1,
        multiple_of=8, axes_dim_rope=(4, 2, 2), axes_lens=(32, 32, 32), cap_feat_dim=8,
    )  # fmt: skip
    pipe = without_text(diffusers.Lumina2Pipeline, transformer)
    pipe.vae_scale_factor = 4
    return pipe, embeds(5, 8, mask="prompt_attention_mask") | {"cfg_trunc_ratio": 0.5}


def chroma():
    transformer = diffusers.ChromaTransformer2DModel(
        in_channels=16, num_layers=1, num_single_layers=1, attention_head_dim=8, num_attention_heads=2,
        joint_attention_dim=8, axes_dims_rope=(2, 2, 4), approximator_hidden_dim=8, approximator_layers=1,
    )  # fmt: skip
    return without_text(diffusers.ChromaPipeline, transformer), embeds(5, 8, mask="prompt_attention_mask")


def aura_flow():
    transformer = diffusers.AuraFlowTransformer2DModel(
        sample_size=16, num_mmdit_layers=1, num_single_dit_layers=1, attention_head_dim=8, num_attention_heads=2,
        joint_attention_dim=8, caption_projection_dim=16, pos_embed_max_size=64,
    )  # fmt: skip
    return without_text(diffusers.AuraFlowPipeline, transformer), embeds(5, 8, mask="prompt_attention_mask")


def wan():
    transformer = diffusers.WanTransformer3DModel(
        num_attention_heads=2, attention_head_dim=12, in_channels=4, out_channels=4, text_dim=8, freq_dim=16,
        ffn_dim=16, num_layers=1, rope_max_seq_len=32,
    )  # fmt: skip
    pipe = without_text(diffusers.WanPipeline, transformer, video_vae(diffusers.AutoencoderKLWan))
    pipe.vae_scale_factor_spatial, pipe.vae_scale_factor_temporal = 4, 2
    return pipe, embeds(5, 8) | {"num_frames": 3}


def kontext():
    image = {"image": Image.new("RGB", (48, 32), "red"), "max_area": 32 * 48, "_auto_resize": False}
    return flux(diffusers.FluxKontextPipeline), image | {"prompt": "a cat", "max_sequence_length": 8}


def sana():
    transformer = diffusers.SanaTransformer2DModel(
        in_channels=4, out_channels=4, num_attention_heads=2, attention_head_dim=4, num_layers=1,
        num_cross_attention_heads=2, cross_attention_head_dim=4, cross_attention_dim=8, caption_channels=8,
    )  # fmt: skip
    blocks = {
        "block_types": ("ResBlock",) * 2, "block_out_channels": (8, 8), "qkv_multiscales": ((), ()),
        "layers_per_block": (1, 1),
    }  # fmt: skip
    halves = {f"{half}_{name}": value for half in ("encoder", "decoder") for name, value in blocks.items()}
    pipe = without_text(diffusers.SanaPipeline, transformer, diffusers.AutoencoderDC(latent_channels=4, **halves))
    size = {"width": 32, "use_resolution_binning": False}
    return pipe, embeds(5, 8, mask="prompt_attention_mask") | size | {"negative_prompt": None}


def cogview4():
    transformer = diffusers.CogView4Transformer2DModel(
        in_channels=4, out_channels=4, num_layers=1, attention_head_dim=4, num_attention_heads=4, text_embed_dim=8,
        time_embed_dim=8, condition_dim=4,
    )  # fmt: skip
    shift = {"use_dynamic_shifting": True, "time_shift_type": "linear", "base_shift": 0.25, "max_shift": 0.75}
    return without_text(diffusers.CogView4Pipeline, transformer, **shift), embeds(5, 8)


FAMILIES = {
    "flux": lambda: (flux(), {"prompt": "a cat", "max_sequence_length": 8}),
    "sd3": lambda: (sd3(), {"prompt": "a cat", "negative_prompt": "a dog", "max_sequence_length": 8}),
} | {
    build.__name__: build
    for build in (z_image, qwen_image, flux2, lumina2, chroma, aura_flow, wan, kontext, sana, cogview4)
}


def unet_parts(scheduler, **unet):
    blocks = {"down_block_types": ("DownBlock2D", "CrossAttnDownBlock2D"), "block_out_channels": (4, 8)}
    return parts(1.0) | {
        "scheduler": scheduler(steps_offset=1),
        "text_encoder": clip(transformers.CLIPTextModel),
        "unet": diffusers.UNet2DConditionModel(
            sample_size=8, layers_per_block=1, norm_num_groups=1, attention_head_dim=2,
            up_block_types=("CrossAttnUpBlock2D", "UpBlock2D"), **blocks, **unet,
        ),
    }  # fmt: skip


def sd15(scheduler):
    absent = {"safety_checker": None, "feature_extractor": None, "requires_safety_checker": False}
    pipe = diffusers.StableDiffusionPipeline(**unet_parts(scheduler, cross_attention_dim=8), **absent)
    return pipe, {"prompt": "a cat", "negative_prompt": "a dog"}


def sdxl():
    common = unet_parts(
        diffusers.DPMSolverMultistepScheduler, cross_attention_dim=16, addition_embed_type="text_time",
        addition_time_embed_dim=2, projection_class_embeddings_input_dim=20,
    )  # fmt: skip
    second = {"text_encoder_2": clip(transformers.CLIPTextModelWithProjection), "tokenizer_2": common["tokenizer"]}
    return diffusers.StableDiffusionXLPipeline(**common, **second), {"prompt": "a cat"}


def wan_unipc():
    pipe, keywords = wan()
    pipe.scheduler = diffusers.UniPCMultistepScheduler(prediction_type="flow_prediction", use_flow_sigmas=True)
    return pipe, keywords


def sd3_pag():
    common = {
        name: part for name, part in sd3().components.items() if name not in ("image_encoder", "feature_extractor")
    }
    pipe = diffusers.StableDiffusion3PAGPipeline(**common, pag_applied_layers="blocks.0")
    return pipe, {"prompt": "a cat", "max_sequence_length": 8, "pag_scale": 2.0}


def ernie():
    """It has no prepare_latents."""
    transformer = diffusers.ErnieImageTransformer2DModel(
        hidden_size=16, num_attention_heads=2, num_layers=1, ffn_hidden_size=16, in_channels=16, out_channels=16,
        text_in_dim=8, rope_axes_dim=(4, 2, 2),
    )  # fmt: skip
    prompts = {name: list(value) for name, value in embeds(5, 8).items()}
    return without_text(diffusers.ErnieImagePipeline, transformer, flux2()[0].vae), prompts


def flux_cached():
    pipe = flux()
    diffusers.hooks.apply_first_block_cache(pipe.transformer, diffusers.FirstBlockCacheConfig(threshold=0.5))
    return pipe, {"prompt": "a cat", "max_sequence_length": 8}


# These are sampled through their public calls.
SAMPLERS = {
    "sd15_ddim": lambda: sd15(functools.partial(diffusers.DDIMScheduler, clip_sample=False)),
    "sd15_ancestral": lambda: sd15(diffusers.EulerAncestralDiscreteScheduler),
} | {build.__name__: build for build in (sdxl, wan_unipc, sd3_pag, ernie, flux_cached)}


def randomised(pipe):
    """Some layers start at zero, and would hide a wrong time or prompt."""
    for part in pipe.components.values():
        if isinstance(part, torch.nn.Module):
            for parameter in part.eval().parameters():
                parameter.data = torch.nan_to_num(parameter.data).clamp(-1, 1) + 0.05 * torch.randn_like(parameter)
    pipe.set_progress_bar_config(disable=True)
    return pipe


def family(name):
    """Returns a pipeline and the keywords of a call."""
    torch.manual_seed(0)
    pipe, keywords = (FAMILIES | SAMPLERS)[name]()
    return randomised(pipe), {"height": 32, "width": 48, "num_inference_steps": 4} | keywords


def own_run(pipe, keywords):
    """Returns the first and last latents of a pipeline's own call, as its VAE would lay them out, and its picture."""
    seen, step = [], pipe.scheduler.step

    def watched(output, t, latents, **options):
        after = step(output, t, latents, **options)
        seen.extend([latents, after[0]])
        return after

    pipe.scheduler.step = watched
    picture = pipe(**keywords, generator=torch.Generator().manual_seed(5), output_type="np", return_dict=False)[0][0]
    del pipe.scheduler.step
    return (
        unpacked(pipe, seen[0]),
        unpacked(pipe, seen[-1]),
        picture[len(picture) // 2] if picture.ndim == 4 else picture,
    )


def unpacked(pipe, latents):
    if latents.ndim == 3:  # Tokens of 2×2 patches.
        latents = diffusers.FluxPipeline._unpack_latents(latents, 32, 48, 4)
    return latents.flatten(2, -2).float().numpy()
