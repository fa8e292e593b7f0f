"""tariffdsl.load: a tariff's generated module, with data frames as a further way to give contracts."""

from collections.abc import Callable, Mapping, Sequence, Sized
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tariffdsl.api.arguments import Settings, is_several, read_choice, read_settings, read_tables
from tariffdsl.backends.numpy.runtime.engine import CompiledTariff
from tariffdsl.backends.numpy.runtime.inputs import ContractError
from tariffdsl.base.files import locate_tariff
from tariffdsl.base.notes import tell
from tariffdsl.compiler.cache import compiled_source
from tariffdsl.compiler.engines import ENGINES, Origin, choose_code, variant_origin
from tariffdsl.compiler.execution import Code, execute
from tariffdsl.io.contracts.frames import inputs_from_frame, is_frame


class Tariff:
    """Has `calculate` and one function per value. Each also takes a pandas or Polars frame of contracts."""

    def __init__(
        self, source: str, name: str, kernel: str | None = None, origin: Origin | None = None
    ) -> None:
        """With `origin`, it changes to the native engine at the first call that is large enough."""
        self._code, self._origin = Code(source, kernel, may_fall_back=origin is not None), origin
        self._module = execute(source, name)
        self.TARIFF: CompiledTariff = self._code.driving(self._module.TARIFF)

    def __reduce__(self) -> tuple[type["Tariff"], tuple[Any, ...]]:
        return Tariff, (self._code.source, self._module.__name__, self._code.kernel, self._origin)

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
            given = inputs
            inputs, at = inputs_from_frame(frames[0], self.TARIFF.inputs, given, at)
            for spec in self.TARIFF.inputs:  # A column has each contract's level, and is not one series.
                if getattr(spec, "series", False) and spec.name in inputs and spec.name not in given:
                    inputs[spec.name] = inputs[spec.name][:, None]
        self._reconsider_engine(at, inputs)
        try:
            return self.TARIFF.calculate(values, at, inputs)
        except self._module.ContractError as problem:
            raise ContractError(str(problem), problem.problems) from None

    def _reconsider_engine(self, at: Any, inputs: Mapping[str, Any]) -> None:
        if self._origin is None or self._code.kernel:
            return
        contracts = max(
            (len(x) for x in (at, *inputs.values()) if is_several(x) and isinstance(x, Sized)), default=1
        )
        self._code = choose_code(self._code.source, self._origin, "auto", contracts)
        self.TARIFF = self._code.driving(self._module.TARIFF)


def load(
    tariff: str | Path, *, tables: str | Path | None = None, settings: Settings = None, engine: str = "numpy"
) -> Tariff:
    """Compiles a tariff file, or a bundled tariff by name.

    `tables` is the folder of table files. `settings` replaces members of bases: {"pricing.interest": "1%"}.
    `engine` is "numpy", "native", which is built now, or "auto", which waits for a call that is worth it.
    """
    engine = read_choice("engine", engine, ENGINES)
    path, folder, assignments = locate_tariff(tariff), read_tables(tables), read_settings(settings)
    compiled = compiled_source(path, folder, assignments)
    for warning in compiled.warnings:
        tell(warning)
    origin = variant_origin(path, folder, assignments, compiled.digests)
    kernel = origin.kernel() if engine == "native" else None
    return Tariff(compiled.source, path.stem, kernel, origin if engine == "auto" else None)
