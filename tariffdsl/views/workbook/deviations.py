"""Compares the cells with the generated module, for the contract that the workbook shows."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from tariffdsl.backends.excel.blocks import Role
from tariffdsl.backends.excel.layout import Layout
from tariffdsl.backends.numpy.runtime.engine import CompiledTariff

_TOLERANCE = 1e-8


def deviations(layout: Layout, tariff: CompiledTariff, inputs: Mapping[str, Any]) -> Iterator[str]:
    results = [block for block in layout.used if block.role is Role.RESULT]
    names = [block.name for block in results]
    together = tariff.evaluate(names, None, inputs) if names else None
    for block in results:
        # One value that fails refuses the contract for all that are asked for with it.
        found = (
            together if together and not together.problems else tariff.evaluate([block.name], None, inputs)
        )
        if found.problems:
            yield f"The workbook's {block.name} has no value for this contract: {found.problems[0]}."
            continue
        expected = {
            m: x for m, x in enumerate(found.values[block.name].ravel().tolist()) if not math.isnan(x)
        }
        tolerated = _TOLERANCE * max([1.0, *map(abs, expected.values())])
        for m, number in expected.items():
            cell = layout.grid.values[block.key].get((m,) if block.parameters else ())
            if cell is None or isinstance(cell, str) or abs(cell - number) > tolerated:
                name = f"{block.name}[{m}]" if block.parameters else block.name
                shown = "an error" if cell is None or isinstance(cell, str) else f"{cell:.12g}"
                yield f"The workbook has {shown} for {name}, where 'tariffdsl run' gives {number:.12g}."
                break
