"""What a name in a tariff can stand for, once its files are merged."""

from dataclasses import dataclass, field

from tariffdsl.syntax import tree


@dataclass(eq=False)
class Entry:
    """`key` is unique in the model; `name` is the word that declared it."""

    key: str
    name: tree.Word
    symbol: tree.Word | None = field(default=None, kw_only=True)
    description: str = field(default="", kw_only=True)
    # As declared, here or by what it overrides.
    kind: str = field(default="", kw_only=True)


@dataclass(eq=False)
class InputEntry(Entry):
    declaration: tree.Input

    @property
    def row_key(self) -> str:
        """The model's input behind a series."""
        return f"{self.key}:row"


@dataclass(eq=False)
class ExpectedEntry(Entry):
    declaration: tree.Expect


@dataclass(eq=False)
class ValueEntry(Entry):
    declaration: tree.Definition
    single_years: tuple[tree.Definition, ...]
    # It stands in for a name that a library expects and the tariff lacks.
    is_default: bool = False


@dataclass(eq=False)
class UnknownEntry(Entry):
    declaration: tree.Unknown
    solve: tree.Solve


@dataclass(eq=False)
class FunctionEntry(Entry):
    declaration: tree.Function


@dataclass(eq=False)
class BasisEntry(Entry):
    parent: tree.Syntax | None
    members: dict[str, tree.Member]


@dataclass(eq=False)
class FlowsEntry(Entry):
    flows: dict[str, tree.Flow]


@dataclass(eq=False)
class TariffEntry(Entry):
    """Another tariff as a whole: the parent of this one, or one used under a name."""

    file: tree.File
    is_parent: bool
