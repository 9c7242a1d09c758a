"""What all tasks of one run share, and how a task tells of trouble."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from clockarray import __version__
from clockarray.archive.weeks.standards import Standards
from clockarray.model.errors import ClockarrayError
from clockarray.model.selection import Selection
from clockarray.timescale.core.arrays import Results
from clockarray.timescale.core.settings import Recipe

# What the ensemble gives where there is no input, for the variables in which that is not NaN.
FILLS = {name: each.item() for name, each in Results.empty(1, 1)._asdict().items() if not np.isnan(each).all()}


class RinexStyle(NamedTuple):
    version: str | None
    every_epoch: bool  # of the source, and not only those of the scale


@dataclass(frozen=True)
class TaskContext:
    folder: Path
    staging: Path  # tasks write only here; the process that holds the lock moves their files into place
    recipe: Recipe
    step: int  # ns
    patterns: tuple[str, ...] | None
    skip_bad: bool
    rinex: RinexStyle
    standards: Standards | None
    version: str = __version__

    def selection(self, start: int, end: int) -> Selection:
        return Selection(self.step, self.patterns, start, end)


@dataclass(frozen=True)
class Failure:
    """A task's result in place of an exception, which every worker would log with its traceback."""

    error: Exception


def task(function: Callable[..., Any]) -> Callable[..., Any]:
    """For a function of a `TaskContext` and more. It returns a `Failure` for bad input, or for one that it is given."""

    @functools.wraps(function)
    def guarded(context: TaskContext, *arguments: Any) -> Any:
        if failure := next((each for each in arguments if isinstance(each, Failure)), None):
            return failure
        try:
            _check_worker(context)
            return function(context, *arguments)
        except (ClockarrayError, OSError) as error:
            return Failure(error)

    return guarded


def unwrapped(result: Any) -> Any:
    if isinstance(result, Failure):
        raise result.error
    return result


def _check_worker(context: TaskContext) -> None:
    if context.version != __version__:
        raise ClockarrayError(f"A worker has clockarray {__version__}, and this process {context.version}. Use one.")
    if not context.staging.is_dir():
        raise ClockarrayError(
            f"A worker cannot see {context.folder}. All workers need the input and the output under the same paths."
        )
