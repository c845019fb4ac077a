"""Few, varied samples from flow matching models, with honest weights.

    drawn = sriw.sample(f, shape=(2,), n=10, sets=20, pool=32)
    print(sriw.estimate(drawn, "x0 > 1"))

A model is your own sampler as a Generator, a velocity f(x, t) in NumPy or torch, a diffusers pipeline, or any name
that the command's --model takes. Keywords are the names of the command's flags.
The command does all the sampling, as a child process.
"""

from ._api import compare, estimate, load, sample, train_residual, train_tilt
from ._errors import Error, InputError, SriwWarning
from ._generator import Generator
from ._merge import merge
from ._results import Comparison, Estimate, Estimates, Quantile, TableValue
from ._samples import Samples
from ._trained import Residual, Tilt
from .export import ExportError, export

__all__ = [
    "Comparison",
    "Error",
    "Estimate",
    "Estimates",
    "ExportError",
    "Generator",
    "InputError",
    "Quantile",
    "Residual",
    "Samples",
    "SriwWarning",
    "TableValue",
    "Tilt",
    "compare",
    "estimate",
    "export",
    "load",
    "merge",
    "sample",
    "train_residual",
    "train_tilt",
]
