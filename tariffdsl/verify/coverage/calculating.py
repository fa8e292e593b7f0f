"""Calculates probes for many boxes, in portions, on the engine that will be done first."""

import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from tariffdsl.backends.native.building import compiler
from tariffdsl.backends.native.calling import on_kernel
from tariffdsl.backends.native.kernel import kernel_source
from tariffdsl.base.diagnostics import TariffError
from tariffdsl.verify.checks.probes import Probes, each_alone
from tariffdsl.verify.checks.ranges import Contracts

# Processor time on NumPy, spent and foreseen. The engines agree, so this changes no verdict.
_SECONDS_WORTH_A_BUILD = 12
# So many operations take NumPy about that long.
_WORK_WORTH_A_BUILD = 4e9
# The module keeps only so many numbers, and must work out again in each year what it has let go.
_NUMBERS_KEPT = 10_000_000
_FEWEST_ROWS, _MOST_ROWS, _NATIVE_ROWS = 256, 8192, 32_768


class Calculator:
    def __init__(self, probes: Probes, engine: str, planned: float) -> None:
        self._probes, self._tariff, self._seconds = probes, probes.compile(), 0.0
        self._may_build, self._is_native = engine == "auto" and compiler() is not None, False
        if engine == "native":
            self._build()
        elif planned > _WORK_WORTH_A_BUILD:
            self._try_to_build()

    def _try_to_build(self) -> None:
        if self._may_build:
            with suppress(TariffError, OSError):
                self._build()

    def _build(self) -> None:
        self._may_build = False
        self._tariff = on_kernel(self._tariff, kernel_source(self._probes.extended), same_reasons=False)
        self._is_native = True

    def portions(
        self, names: Sequence[str], inputs: dict[str, Any], boxes: Contracts, numbers: Any
    ) -> Iterator[tuple[Contracts, dict[str, tuple[Any, dict[int, str]]]]]:
        """Some of the boxes with their results. `numbers` says how many each box needs kept, and rises."""
        start = 0
        while start < boxes.size:
            widest = numbers[min(start + _MOST_ROWS, boxes.size) - 1]
            count = int(np.clip(_NUMBERS_KEPT / widest, _FEWEST_ROWS, _MOST_ROWS))
            rows, began = (
                slice(start, start + (_NATIVE_ROWS if self._is_native else count)),
                time.process_time(),
            )
            results = each_alone(self._tariff, names, {name: column[rows] for name, column in inputs.items()})
            took, start = time.process_time() - began, rows.stop
            self._seconds += took
            foreseen = took * numbers[start:].sum() / numbers[rows].sum()
            # The first portion also builds the module's tables, and so foretells too much.
            if self._seconds + foreseen * (rows.start > 0) > _SECONDS_WORTH_A_BUILD:
                self._try_to_build()
            yield boxes[rows], results
