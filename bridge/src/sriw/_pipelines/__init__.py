"""A diffusers pipeline as a flow, or as a generator. This file imports no torch, though the others do."""

import inspect
import sys
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .flow import Flow


def is_pipeline(model: object) -> bool:
    diffusers = sys.modules.get("diffusers")
    return diffusers is not None and isinstance(model, diffusers.DiffusionPipeline)


def keywords(pipe: Any) -> set[str]:
    """Returns the names that adapt takes: the pipeline's own, batch, and mask for its mask_image."""
    names = set(inspect.signature(pipe.__call__).parameters) - {"kwargs"}
    return names | {"batch"} | ({"mask"} if "mask_image" in names else set())


def adapt(pipe: Any, /, batch: int | None = None, **given: Any) -> "Flow":
    """Returns the flow that pipe(**given) integrates, or raises a ValueError that says why there is none."""
    from .flow import Flow

    return Flow(pipe, given, batch)
