"""Pipelines of the real diffusers classes, with tiny random weights, built offline."""

import string

import diffusers
import transformers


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
    pieces = ["<pad>", "</s>", "<unk>", "▁", *string.ascii_lowercase]
    transformer = diffusers.FluxTransformer2DModel(
        in_channels=16 + 16 + 64, out_channels=16, num_layers=1, num_single_layers=1, attention_head_dim=8,
        num_attention_heads=1, joint_attention_dim=8, pooled_projection_dim=8, axes_dims_rope=(2, 2, 4),
        guidance_embeds=True,
    )  # fmt: skip
    t5 = transformers.T5Config(vocab_size=32, d_model=8, d_kv=4, d_ff=8, num_layers=1, num_heads=2)
    return diffusers.FluxFillPipeline(
        transformer=transformer,
        text_encoder=clip(transformers.CLIPTextModel),
        text_encoder_2=transformers.T5EncoderModel(t5),
        tokenizer_2=transformers.T5Tokenizer(vocab=[(piece, -1.0) for piece in pieces], extra_ids=0),
        **parts(1.0, use_dynamic_shifting=True),
    )
