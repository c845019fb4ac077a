"""The keywords of a pipeline's call."""

import inspect
import os
from typing import Any

import torch
from PIL import Image

COPIES = ("num_images_per_prompt", "num_videos_per_prompt")
RESERVED = {
    "latents": "give noise instead",
    "generator": "give seed instead",
    "output_type": "the result has both the latents and their images",
    "return_dict": "leave it out",
    "callback_on_step_end": "sriw takes the steps, so it would never be called",
} | dict.fromkeys(COPIES, "give n instead")


def _opened(name: str, value: Any) -> Any:
    if not name.endswith("image") or not isinstance(value, str | os.PathLike):
        return value
    with Image.open(value) as image:
        return image.convert("RGB")


def _repeated(name: str, value: Any, rows: int) -> Any:
    """Pipelines differ on whether they repeat a given encoding of the prompt, so each row gets its own."""
    if "prompt" not in name or isinstance(value, str):
        return value
    if isinstance(value, torch.Tensor):
        return torch.cat([value] * rows)
    return value * rows if isinstance(value, list) else value


class Arguments:
    """The user's keywords, checked once, and completed for any number of rows."""

    def __init__(self, pipe: Any, given: dict[str, Any]) -> None:
        self.names = set(inspect.signature(pipe.__call__).parameters)
        if "mask" in given and "mask" not in self.names:
            given = {"mask_image" if name == "mask" else name: value for name, value in given.items()}
        for name in given:
            if name in RESERVED:
                raise ValueError(f"sriw cannot pass {name} to a pipeline: {RESERVED[name]}")
            if name not in self.names:
                known = ", ".join(sorted(self.names - set(RESERVED)))
                raise ValueError(f"{type(pipe).__name__} takes no {name}, only {known}")
        self.given = {name: _opened(name, value) for name, value in given.items()}

    def for_rows(self, rows: int) -> dict[str, Any]:
        ours: dict[str, Any] = {
            "generator": torch.Generator().manual_seed(0),
            "output_type": "np",
            "return_dict": False,
        }
        given = self.given
        if given.get("prompt_embeds") is None:
            ours |= dict.fromkeys(COPIES, rows)
        else:
            given = {name: _repeated(name, value, rows) for name, value in given.items()}
        return given | {name: value for name, value in ours.items() if name in self.names}
