"""Lends a pipeline to the command: as a flow if it is one, and otherwise as a generator."""

import dataclasses
from collections.abc import Mapping
from typing import Any

from .._conditions import Each
from .._errors import InputError
from .._generator import Generator, lend_generator
from .._models import Lent, lend_flow
from . import is_pipeline
from . import keywords as keywords_of
from .arguments import Arguments, conditions_of
from .flow import Flow
from .public import PublicCall


class PipelineGenerator(Generator):
    """A pipeline's public call. Without a prompt it cannot be tried, so it then waits for the prompts of each."""

    def __init__(self, pipe: Any, given: dict[str, Any], batch: int | None, pictures: bool) -> None:
        if not is_pipeline(pipe):
            raise InputError(f"from_pipeline takes a diffusers pipeline, not this {type(pipe).__name__}")
        if "latents" not in keywords_of(pipe):
            raise InputError(f"{type(pipe).__name__} takes no latents: call it in a sriw.Generator of your own")
        if batch is not None and batch < 1:
            raise InputError(f"batch is {batch}, but must be at least 1")
        self._pipe, self._given, self._batch, self._pictures = pipe, given, batch, pictures
        self._call: PublicCall | None = None
        self._prompted = "prompt" not in Arguments(pipe, given).names or {"prompt", "prompt_embeds"} & set(given)
        if self._prompted:
            self._prepare(None)

    def __repr__(self) -> str:
        return super().__repr__() if self._call else f"<sriw.Generator {type(self._pipe).__name__}: no prompt yet>"

    def _prepare(self, each: Each | None) -> PublicCall:
        arguments = Arguments(self._pipe, self._given, each)
        if self._call is None or not self._prompted:
            call = self._call = PublicCall(self._pipe, arguments, self._batch, self._pictures)
            super().__init__(call, call.shape, steps=call.steps, decode=call.decode, batch_limit=call.batch)
        return self._call

    def _lend(self, keywords: dict[str, Any]) -> Lent:
        for keyword in ("given", "condition"):
            if keyword in keywords:
                raise InputError(f"a pipeline's generator takes no {keyword}: give its keywords to from_pipeline")
        each = _take_each(keywords)
        call = self._prepare(each)
        if each:
            keywords["each"] = each.values
        keywords.setdefault("fingerprint", call.fingerprint())
        spatial = call.latent is not None and len(call.latent) >= 3
        return dataclasses.replace(
            lend_generator(self, keywords), defaults={"features": "spatial-mean"} if spatial else {}
        )


def _take_each(keywords: dict[str, Any]) -> Each | None:
    if "each" not in keywords:
        return None
    each = keywords.pop("each")
    return Each(conditions_of(each) if isinstance(each, Mapping) else each)


def lend_pipeline(pipe: Any, own: dict[str, Any], keywords: dict[str, Any], pushed: bool) -> Lent:
    """own has the pipeline's keywords, and keywords the command's. pushed says that only a flow will do."""
    batch, each = own.pop("batch", None), _take_each(keywords)
    try:
        flow = Flow(pipe, own, batch, each)
    except ValueError:
        if pushed or "latents" not in keywords_of(pipe):
            raise
    else:
        return dataclasses.replace(lend_flow(flow, keywords), guided=True, each=each)
    if each:
        keywords["each"] = each.values
    return PipelineGenerator(pipe, own, batch, False)._lend(keywords)
