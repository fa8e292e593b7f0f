"""What makes a function a command: the keywords that it shares with others, its notes and its guard.

To add an option to several commands, add it to `read_job` and to a group here, and to the same group in
cli/shared_options.py.
"""

import functools
import inspect
from collections.abc import Callable
from typing import Any, TypeVar, cast

from tariffdsl.api.dialects import read_dialect
from tariffdsl.api.jobs import read_job
from tariffdsl.base.notes import listening
from tariffdsl.base.overwriting import guarding
from tariffdsl.base.writing import DISK_FULL, cannot_write

Function = TypeVar("Function", bound=Callable[..., Any])

_SHARED = {**inspect.signature(read_job).parameters, **inspect.signature(read_dialect).parameters}

READING = tuple(inspect.signature(read_dialect).parameters)
BASES = ("tables", "settings")
PORTFOLIO = ("at", "day_count", *READING)
PARTITIONS = ("rejects", "partition_size", "engine")


def command(*shared: str) -> Callable[[Function], Function]:
    """The function gets these keywords in its **keywords, for `read_job`, and its signature shows them.

    If it has the parameter `inputs`, every other keyword is an input of the tariff.
    """

    def decorate(function: Function) -> Function:
        signature = inspect.signature(function)
        own = {name: x for name, x in signature.parameters.items() if x.kind is not x.VAR_KEYWORD}

        @functools.wraps(function)
        def run(*arguments: Any, **keywords: Any) -> Any:
            others = {name: keywords.pop(name) for name in [*keywords] if name not in (*own, *shared)}
            if "inputs" in own:
                keywords["named_inputs"] = others
            elif others:
                raise TypeError(f"{function.__name__}() has no keyword '{next(iter(others))}'")
            try:
                with listening(), guarding():
                    return function(*arguments, **keywords)
            except OSError as problem:
                if problem.errno in DISK_FULL:
                    raise cannot_write(problem.filename or "a temporary file", problem) from None
                raise

        named = [inspect.Parameter("named_inputs", inspect.Parameter.VAR_KEYWORD)] * ("inputs" in own)
        parameters = [*own.values(), *(_SHARED[name] for name in shared), *named]
        vars(run)["__signature__"] = signature.replace(parameters=parameters)
        return cast(Function, run)

    return decorate
