"""A defined name for each block: the tariff's own, unless Excel forbids it."""

import re
from collections.abc import Iterable, Sequence
from itertools import count

from tariffdsl.backends.excel.blocks import Block

# A1 and R1C1 references, which German Excel writes Z1S1, and the words that either keeps for itself.
_FORBIDDEN = re.compile(
    r"([a-z]{1,2}|[a-w][a-z]{2}|x[a-e][a-z]|[a-z]{2}[a-d])\d+|(r|c|rc|z|s|zs)(\d.*)?"
    r"|true|false|print_area|print_titles|wahr|falsch|druckbereich|drucktitel|_xl.*",
    re.IGNORECASE,
)
_LONGEST = 240


class Names:
    """Excel ignores case, so of two names that differ only by case the first keeps its spelling."""

    def __init__(self, promised: Sequence[Block], others: Iterable[Block]) -> None:
        self._taken: set[str] = set()
        self._names: dict[Block, str] = {}
        for block in promised:
            if _legal(block.name) == block.name and block.name.casefold() not in self._taken:
                self._names[block] = self.unused(block.name)
        self.renamed = [block for block in promised if block not in self._names]
        for block in self.renamed:
            self._names[block] = self.unused(_legal(f"_{block.name}"))
        for block in others:
            if block not in self._names:
                self._names[block] = self.unused(block.name)

    def __getitem__(self, block: Block) -> str:
        return self._names[block]

    def unused(self, wanted: str) -> str:
        stem = _legal(wanted)
        numbered = (f"{stem}_{number}" if number > 1 else stem for number in count(1))
        name = next(name for name in numbered if name.casefold() not in self._taken)
        self._taken.add(name.casefold())
        return name


def _legal(name: str) -> str:
    name = "".join(x if x.isalpha() or x in "0123456789_." else "_" for x in name)[:_LONGEST]
    return f"_{name}" if _FORBIDDEN.fullmatch(name) or not re.match(r"[^\d.]", name) else name
