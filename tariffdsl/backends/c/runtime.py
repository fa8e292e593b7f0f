"""The runtime that every tariff's C includes, and the names that it takes."""

import re
from functools import cache

from tariffdsl.base.files import PACKAGE, digest

_PARTS = ("arithmetic", "store", "years", "roots", "admission", "calculation")
_OPENING = """\
/* The runtime of tariffs that tariffdsl has generated. It holds nothing of any tariff. Do not edit. */

#include <float.h>
#include <math.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

typedef struct Contract Contract;
"""
# Names are printed in small letters, so these are all the keywords and macros that one could meet.
_KEYWORDS = """
    alignas alignof and and_eq asm auto bitand bitor bool break case catch char char16_t char32_t char8_t
    class co_await co_return co_yield compl complex concept const const_cast consteval constexpr constinit
    continue decltype default delete do double dynamic_cast else enum errno explicit export extern false far
    float for friend goto hyper i386 if imaginary inline int interface linux long math_errhandling mips
    mutable namespace near new noexcept not not_eq nullptr operator or or_eq pascal private protected public
    register reinterpret_cast requires restrict return short signed sizeof small sparc static static_assert
    static_cast stderr stdin stdout struct sun switch template this thread_local throw true try typedef typeid
    typename typeof typeof_unqual union unix unsigned using vector virtual void volatile wchar_t while xor
    xor_eq
    c held rows serial given_series store role unit_twin units size_t uint64_t equation
"""
KEYWORDS = frozenset(_KEYWORDS.split())


def part(name: str) -> str:
    return (PACKAGE / "backends" / "c" / "templates" / f"{name}.h").read_text(encoding="utf-8")


@cache
def runtime() -> tuple[str, str]:
    """Its file's name and text. The name has its hash, so that it never changes under an earlier tariff."""
    text = "\n".join([_OPENING, *map(part, _PARTS)])
    return f"tariffdsl_runtime_{digest(text.encode())[:8]}.h", text


@cache
def reserved_names() -> frozenset[str]:
    return frozenset([*KEYWORDS, *re.findall(r"^static inline .*?(\w+)\(", runtime()[1], re.MULTILINE)])
