"""Joining the answers of shards."""

import json
import os
from collections.abc import Iterable
from typing import Any

from ._errors import InputError
from ._job import Job
from ._results import Estimates, estimates_of


def merge(answers: Iterable[Estimates | dict[str, Any] | str | os.PathLike[str]]) -> Estimates:
    """Joins the answers of all the shards of estimate(model, f, budget=B, shard="I/N").

    Args:
        answers: in any order, what estimate returned, its details, or files that hold those as JSON.
    """
    if isinstance(answers, Estimates | dict | str | os.PathLike) or not isinstance(answers, Iterable):
        raise InputError("merge takes a list, with the answer of each shard")
    with Job("merge", {}) as job:
        paths = [_file_of(job, number, answer) for number, answer in enumerate(answers, 1)]
        if not paths:
            raise InputError("there are no answers to merge")
        job.run(*paths)
    return estimates_of(job.value, [job.reword(warning) for warning in job.value["warnings"]], job.text)


def _file_of(job: Job, number: int, answer: object) -> str:
    details = answer.details if isinstance(answer, Estimates) else answer
    if isinstance(details, str | os.PathLike):
        return str(os.fspath(details))
    if not isinstance(details, dict):
        raise InputError(f"merge takes answers of estimate or their files, not this {type(answer).__name__}")
    path = job.path(f"answer{number}.json")
    path.write_text(json.dumps(details), encoding="utf-8")
    return str(path)
