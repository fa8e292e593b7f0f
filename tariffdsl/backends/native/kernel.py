"""The C that the native engine builds: a tariff's own in one text, with functions for whole columns."""

from dataclasses import replace

from tariffdsl.backends.c.generator import OPTIONS, Writer
from tariffdsl.backends.c.runtime import part, runtime
from tariffdsl.loops.lowering import lower
from tariffdsl.model.tariff import Model


def kernel_source(solved: Model) -> str:
    writer = Writer(lower(solved, replace(OPTIONS, fuse=True)))
    return "\n".join(
        [writer.source("", "", runtime()[1]), f"#define INPUT_COUNT {len(solved.inputs)}", part("engine")]
    )
