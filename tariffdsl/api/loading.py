"""tariffdsl.load: a tariff's generated module, with data frames as a further way to give contracts."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tariffdsl.api.arguments import Settings, read_settings, read_tables
from tariffdsl.backends.numpy.runtime.engine import CompiledTariff
from tariffdsl.backends.numpy.runtime.inputs import ContractError
from tariffdsl.base.files import locate_tariff
from tariffdsl.base.notes import tell
from tariffdsl.compiler.cache import compiled_source
from tariffdsl.compiler.execution import execute
from tariffdsl.io.contracts.frames import inputs_from_frame, is_frame


class Tariff:
    """Has `calculate` and one function per value. Each also takes a pandas or Polars frame of contracts."""

    def __init__(self, source: str, name: str) -> None:
        self._source = source
        self._module = execute(source, name)
        self.TARIFF: CompiledTariff = self._module.TARIFF

    def __reduce__(self) -> tuple[type["Tariff"], tuple[str, str]]:
        return Tariff, (self._source, self._module.__name__)

    def __repr__(self) -> str:
        return f"<tariff {self.TARIFF.name}>"

    def __dir__(self) -> list[str]:
        return ["calculate", "TARIFF", *(output.name for output in self.TARIFF.outputs)]

    def __getattr__(self, name: str) -> Callable[..., NDArray[np.float64]]:
        outputs = () if name.startswith("_") else self.TARIFF.outputs
        # The module calls the value `lambda` lambda_.
        matches = [
            spec for spelling in (name, name.removesuffix("_")) for spec in outputs if spelling in spec.names
        ]
        if not matches:
            raise AttributeError(
                f"the tariff has no value '{name}'; it has: {', '.join(s.name for s in outputs)}"
            )
        value = matches[0].name
        return lambda *arguments, **inputs: self.calculate([value], *arguments, **inputs)[value]

    def calculate(
        self, /, values: Sequence[str], *arguments: Any, **inputs: Any
    ) -> dict[str, NDArray[np.float64]]:
        """A frame and `at` may follow `values` by position. With a frame, `at` may name a column."""
        frames = [argument for argument in arguments if is_frame(argument)]
        times = [argument for argument in arguments if not is_frame(argument)]
        times += [inputs.pop("at")] if "at" in inputs else []
        if len(frames) > 1 or len(times) > 1:
            raise TypeError("give at most one frame and one 'at'; inputs go by name")
        at = times[0] if times else None
        if frames:
            inputs, at = inputs_from_frame(frames[0], self.TARIFF.inputs, inputs, at)
        try:
            return self.TARIFF.calculate(values, at, inputs)
        except self._module.ContractError as problem:
            raise ContractError(str(problem), problem.problems) from None


def load(tariff: str | Path, *, tables: str | Path | None = None, settings: Settings = None) -> Tariff:
    """Compiles a tariff file, or a bundled tariff by name.

    `tables` is the folder of table files. `settings` replaces members of bases: {"pricing.interest": "1%"}.
    """
    path = locate_tariff(tariff)
    compiled = compiled_source(path, read_tables(tables), read_settings(settings))
    for warning in compiled.warnings:
        tell(warning)
    return Tariff(compiled.source, path.stem)
