"""Loads a diffusers pipeline onto its device."""

from typing import Any

from .runtime import Runtime


def load_pipeline(kind: Any, source: str, runtime: Runtime) -> Any:
    if runtime.offload == "sequential" and runtime.device.type == "cpu":
        raise ValueError("--offload sequential needs a GPU: leave it out, or give --device")
    config = kind.load_config(source)
    absent = {name: None for name, part in config.items() if part == [None, None]}
    pipe = kind.from_pretrained(source, torch_dtype=runtime.dtype, **absent)
    if runtime.offload == "model":
        pipe.enable_model_cpu_offload(device=runtime.device)
    elif runtime.offload == "sequential":
        pipe.enable_sequential_cpu_offload(device=runtime.device)
    else:
        pipe.to(runtime.device)
    return pipe
