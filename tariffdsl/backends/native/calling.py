"""Calls a kernel on all cores. It reads the caller's columns where they lie, and writes to the results."""

import ctypes
import time
import weakref
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from ctypes import POINTER, c_bool, c_char_p, c_int, c_int64, c_void_p
from typing import Any

import numpy as np

from tariffdsl.backends.native.building import library_of
from tariffdsl.backends.numpy.runtime.engine import CompiledTariff, Evaluation, _Run, _slices
from tariffdsl.backends.numpy.runtime.threads import _on_threads

_LONGEST_PART = 65_536
_LEAST_PARTS = 16
_MOST_ASKED_AGAIN = 2000
# The first contracts show whether the rest is worth the start of threads.
_FIRST_CONTRACTS = 16
_SECONDS_WORTH_THREADS = 0.002


class _Column(ctypes.Structure):
    _fields_ = (
        *(("cells", c_void_p), ("empty", c_void_p), ("step", c_int64), ("empty_step", c_int64)),
        *(("has_integers", c_int64), ("entries", c_void_p), ("count", c_int64), ("is_level", c_int64)),
    )


class _Job(ctypes.Structure):
    _fields_ = (
        *(
            ("columns", POINTER(_Column)),
            ("count", c_int),
            ("values", POINTER(c_int)),
            ("names", POINTER(c_char_p)),
        ),
        *(
            ("results", POINTER(c_void_p)),
            ("last_years", c_void_p),
            ("years", c_int64),
            ("is_refused", c_void_p),
            ("order", c_void_p),
        ),
    )


class Kernel:
    """A built tariff. It keeps its tables from call to call."""

    def __init__(self, source: str, tariff: CompiledTariff) -> None:
        self.library = library = library_of(source)
        self.inputs = [spec.attribute for spec in tariff.inputs]
        self.positions = {spec.name: position for position, spec in enumerate(tariff.outputs)}
        library.tariffdsl_open.restype, library.tariffdsl_reason.restype = c_void_p, c_char_p
        library.tariffdsl_share.restype = c_void_p
        library.tariffdsl_is_crowded.restype = c_bool
        for name in ("open", "close", "unshare", "is_crowded"):
            getattr(library, f"tariffdsl_{name}").argtypes = [c_void_p]
        library.tariffdsl_calculate.argtypes = [c_void_p, POINTER(_Job), c_int64, c_int64]
        library.tariffdsl_reason.argtypes = [c_void_p, POINTER(_Job), c_int64]
        self._tables = _Tables(library)

    def tables(self) -> "_Tables":
        """Fresh ones if those of earlier calls, such as other scenarios, would leave this one little room."""
        if self._tables.is_crowded():
            self._tables = _Tables(self.library)
        return self._tables


class _Tables:
    """The rows that all threads share, and the workspaces that point to them."""

    def __init__(self, library: ctypes.CDLL) -> None:
        self._library = library
        self._idle: list[int] = []
        self._shared = library.tariffdsl_share()
        if not self._shared:
            raise MemoryError
        # At exit a thread may still be calculating.
        weakref.finalize(self, _close_all, library, self._idle, self._shared).atexit = False

    def is_crowded(self) -> bool:
        return bool(self._library.tariffdsl_is_crowded(self._shared))

    @contextmanager
    def workspace(self) -> Iterator[int]:
        try:
            workspace = self._idle.pop()
        except IndexError:
            workspace = self._library.tariffdsl_open(self._shared)
        if not workspace:
            raise MemoryError
        try:
            yield workspace
        finally:
            self._idle.append(workspace)


def _close_all(library: ctypes.CDLL, workspaces: list[int], shared: int) -> None:
    while workspaces:
        library.tariffdsl_close(workspaces.pop())
    library.tariffdsl_unshare(shared)


def on_kernel(tariff: CompiledTariff, source: str, *, same_reasons: bool = True) -> CompiledTariff:
    """The same tariff, calculated by the kernel that is built from this source.

    Of a contract's several faults, the kernel may name another than the module. With `same_reasons` the
    module is asked for its own, unless very many contracts are refused.
    """
    kernel = Kernel(source, tariff)

    # The methods are the module's own, so that they raise its own ContractError.
    class NativeTariff(type(tariff)):  # type: ignore[misc]
        def _on_one_grid(self, values: Sequence[str], at: Any, inputs: Mapping[str, Any]) -> Evaluation:
            evaluation = _Call(kernel, self._run(values, at, inputs)).evaluation()
            if same_reasons and 0 < len(evaluation.problems) <= _MOST_ASKED_AGAIN:
                rows = sorted(evaluation.problems)
                evaluation.problems.update(_reasons_of_module(self._run(values, at, inputs), rows))
            return evaluation

    native: CompiledTariff = NativeTariff(*tariff)
    return native


def _reasons_of_module(run: _Run, rows: list[int]) -> dict[int, str]:
    run.size, run.last_year = len(rows), np.full(len(rows), -1)
    run.columns, run.empty = (
        {name: cells[rows] if cells.ndim else cells for name, cells in group.items()}
        for group in (run.columns, run.empty)
    )
    return {rows[position]: reason for position, reason in run.evaluation().problems.items()}


class _Call:
    """The module's `run` has read the inputs, and the kernel does the rest."""

    def __init__(self, kernel: Kernel, run: _Run) -> None:
        self._kernel, self._tables, self._run = kernel, kernel.tables(), run
        self._is_refused, count = np.zeros(run.size, bool), len(run.outputs)
        # What the job points to must live as long as the call.
        self._held: list[Any] = []
        self._job = _Job(
            columns=(_Column * (len(kernel.inputs) + 1))(*map(self._column, (*kernel.inputs, "_at"))),
            count=count,
            values=(c_int * count)(*(kernel.positions[spec.name] for spec in run.outputs.values())),
            names=(c_char_p * count)(*(name.encode() for name in run.outputs)),
            is_refused=self._is_refused.ctypes.data,
        )
        if run.tariff.nests_months and (order := run.order()) is not None:
            self._job.order = self._address(order, np.int64)[0]

    def _column(self, attribute: str) -> _Column:
        run = self._run
        column = _Column()
        if (cells := run.columns.get(attribute)) is not None:
            column.has_integers = cells.dtype == np.int64
            column.cells, column.step = self._address(cells, np.int64 if column.has_integers else np.float64)
        if (empty := run.empty.get(attribute)) is not None:
            column.empty, column.empty_step = self._address(empty, np.bool_)
        if series := run.series.get(attribute):
            column.entries, column.count = series.entries.ctypes.data, series.entries.shape[1]
            column.is_level = series.is_level
        return column

    def _address(self, cells: Any, kind: type[np.generic]) -> tuple[int, int]:
        """And the step between two contracts. Only a column of another type is copied."""
        self._held.append(cells := np.require(cells, kind, ["ALIGNED"]))
        return cells.ctypes.data, cells.strides[0] // cells.itemsize if cells.ndim else 0

    def evaluation(self) -> Evaluation:
        run = self._run
        if run.all_years:
            run.last_year = run.last_year.astype(np.int64, copy=False)
            self._job.last_years = run.last_year.ctypes.data
            self._calculate()
            self._job.years = int(run.last_year.max(initial=-1)) + 1
        results = {
            name: np.empty((run.size, self._job.years) if spec.last and run.all_years else run.size)
            for name, spec in run.outputs.items()
        }
        self._job.results = (c_void_p * (len(results) + 1))(
            *(result.ctypes.data for result in results.values())
        )
        self._calculate()
        self._explain_refusals()
        if run.problems:
            for result in results.values():
                result[list(run.problems)] = np.nan
        return Evaluation(results, run.problems, run.columns, run.last_year, run.shape)

    def _calculate(self) -> None:
        run = self._run

        def calculate(rows: slice) -> None:
            with self._tables.workspace() as workspace:
                self._kernel.library.tariffdsl_calculate(workspace, self._job, rows.start, rows.stop)

        first, started = min(run.size, _FIRST_CONTRACTS), time.perf_counter()
        calculate(slice(0, first))
        if rest := run.size - first:
            is_short = (time.perf_counter() - started) / first * rest < _SECONDS_WORTH_THREADS
            parts = _slices(rest, rest if is_short else min(-(-rest // _LEAST_PARTS), _LONGEST_PART))
            _on_threads(calculate, [slice(first + part.start, first + part.stop) for part in parts])

    def _explain_refusals(self) -> None:
        run = self._run
        for attribute, series in run.series.items():
            if any(series.problems):
                rows = np.broadcast_to(run.columns[attribute], run.size).tolist()
                run.problems |= {
                    at: series.problems[row] for at, row in enumerate(rows) if series.problems[row]
                }
        with self._tables.workspace() as workspace:
            for row in np.flatnonzero(self._is_refused).tolist():
                if row not in run.problems:
                    reason = self._kernel.library.tariffdsl_reason(workspace, self._job, row).decode(
                        errors="replace"
                    )
                    if not reason or reason == "there is not enough memory":
                        raise MemoryError
                    run.problems[row] = reason
