"""Builds by_hand.c as the native engine builds its kernels, and calls it on as many threads."""

import ctypes
import os
from collections.abc import Callable
from functools import cache
from pathlib import Path

import by_hand
import numpy as np
from by_hand import Column

from tariffdsl.backends.native.building import library_of
from tariffdsl.backends.numpy.runtime.threads import _on_threads

# Each function's tables, its columns after `at`, and the number of its results.
_SIGNATURES = {
    "reference_calculator": ([by_hand.DAV1994T], "sex age term premium_term sum_insured", 2),
    "deferred_annuity": (
        [by_hand.AVOE2005R, by_hand.AVOE2005R_TREND],
        "sex birth_year age deferral premium_term guarantee annual_annuity",
        2,
    ),
    "endowment_with_profits": ([by_hand.DAV1994T], "sex age term sum_insured", 5),
}


@cache
def in_c(tariff: str) -> Callable[..., tuple[Column, ...]]:
    function = library_of(Path(__file__).with_name("by_hand.c").read_text(encoding="utf-8"))[tariff]
    tables, names, count = _SIGNATURES[tariff]

    def calculate(at: Column, **columns: Column) -> tuple[Column, ...]:
        results = tuple(np.empty(len(at)) for _ in range(count))
        arrays = [*tables, at, *(columns[name] for name in names.split()), *results]
        addresses = [ctypes.c_void_p(array.ctypes.data) for array in arrays]
        ends = list(map(ctypes.c_int64, np.linspace(0, len(at), (os.cpu_count() or 1) + 1).astype(int)))
        refused = _on_threads(lambda at: function(*ends[at : at + 2], *addresses), range(len(ends) - 1))
        assert not any(refused)
        return results

    return calculate
