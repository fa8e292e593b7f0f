"""What the writers of C and Java name alike: functions, tables, alternatives and rules."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Sequence

from tariffdsl.backends import layout
from tariffdsl.backends.names import NameSet, identifier, in_reading_order
from tariffdsl.backends.procedural.keeping import keeping_of
from tariffdsl.base.spelling import canonical
from tariffdsl.loops import form as f
from tariffdsl.model import nodes as n
from tariffdsl.model.tariff import Input

_KINDS = {"date": "KIND_DATE", "choice": "KIND_CHOICE", "years": "KIND_WHOLE", "integer": "KIND_WHOLE"}


def kind_of(item: Input) -> str:
    return _KINDS.get((item.series or item).kind, "KIND_NUMBER")


class ProgramWriter(ABC):
    """Stems are in small letters, so that none meets a constant or a type of the runtime."""

    def __init__(self, program: f.Program, reserved: Collection[str] = ()) -> None:
        self.program, self.keeping = program, keeping_of(program)
        self._stems, constants = NameSet(reserved), NameSet(reserved)
        self.stems = {x.key: self._stems.claim(identifier(x.name).lower()) for x in in_reading_order(program)}
        self._tables = {table: constants.claim(identifier(table.name).lower()) for table in program.tables}
        self._labels = {label: constants.claim(f"IS_{identifier(label).upper()}") for label in program.labels}
        self._rules: dict[tuple[f.Block, tuple[n.Var, ...]], str] = {}

    @abstractmethod
    def _new_rule(self, block: f.Block, purpose: str, parameters: Sequence[n.Var]) -> str:
        """Writes a function for a limit, a default or the like, and gives its name."""

    def _shared_rule(self, block: f.Block, purpose: str, parameters: Sequence[n.Var] = ()) -> str:
        if (identity := (block, tuple(parameters))) not in self._rules:
            self._rules[identity] = self._new_rule(block, purpose, parameters)
        return self._rules[identity]

    def _listed(self, item: Input) -> list[str]:
        """The numbers allowed, or the code of each alternative."""
        return [self._labels[canonical(x)] for x in item.choices] or list(map(layout.number, item.listed))
