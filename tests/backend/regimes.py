"""Forces a generated module into each of the ways in which it can use tables of shapes."""

import numpy as np

from tariffdsl.compiler.execution import execute

# The runtime's limits that lead there even with a few hundred contracts.
REGIMES = {
    "whole boxes": {},
    "shapes that occur, on threads": {
        "_MOST_LOOPING_SHAPES": 0,
        "_MOST_BOX_CELLS": 0,
        "_SHAPES_AT_ONCE": 100,
        "_BLOCK_SIZE": 400,
    },
    "one block at a time": {"_MOST_SLOTS": 0},
}


def module_in(source, regime):
    module = execute(source, regime)
    if not hasattr(module, "_ShapeTable"):
        return module
    if regime == "no tables":
        module._ShapeTable.locate = lambda *_: None
        return module
    assert REGIMES[regime].keys() <= vars(module).keys()
    vars(module).update(REGIMES[regime])
    # Every table is worth its price at once.
    module._ShapeTable._spent = property(lambda _: 10**18, lambda *_: None)
    return module


def assert_same_in_every_regime(source, at, columns):
    """Each value bit for bit, at one year and at all, and errors for the same contracts."""
    plain, *others = (module_in(source, regime).TARIFF for regime in ("no tables", *REGIMES))
    for spec in plain.outputs:
        for year in (at, None) if spec.last else (None,):
            expected = plain.evaluate([spec.name], year, columns)
            for regime, tariff in zip(REGIMES, others, strict=True):
                found = tariff.evaluate([spec.name], year, columns)
                assert found.problems.keys() == expected.problems.keys(), (spec.name, regime)
                np.testing.assert_array_equal(
                    found.values[spec.name], expected.values[spec.name], f"{spec.name}: {regime}"
                )
