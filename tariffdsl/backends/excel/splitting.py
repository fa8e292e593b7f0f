"""Moves parts of a formula into cells of their own: what repeats, and what would pass Excel's limits."""

from collections import Counter
from dataclasses import dataclass

from tariffdsl.backends.excel.blocks import Block, Book, Fold, Slice, is_static
from tariffdsl.model import nodes as n
from tariffdsl.model import units
from tariffdsl.model.nodes import Node
from tariffdsl.model.walk import descendants, rebuilt, referenced_names

# Excel allows 8,192 characters and 64 levels. A formula of half that is already past reading.
_MOST_CHARACTERS = 900
_MOST_LEVELS = 20
_MOST_CASES = 8
# What a part must save to be worth a cell, a column, and a block of columns.
_WORTH_SHARING = (60, 90, 250)
_WORTH_LIFTING = 40


@dataclass(frozen=True)
class _Size:
    characters: int
    levels: int
    has_open_slice: bool


def split_formulas(book: Book) -> None:
    splitter = _Splitter(book)
    for block in list(book.blocks.values()):
        block.body = splitter.split(block.body, block)
        block.first, block.last = (part and splitter.split(part, block) for part in (block.first, block.last))


def is_text(node: Node, book: Book) -> bool:
    match node:
        case n.Ref(name, _):
            return book.blocks[name].unit.kind == "choice"
        case n.Cases(_, values, otherwise):
            return any(is_text(value, book) for value in (*values, otherwise))
    return isinstance(node, n.Label)


class _Splitter:
    def __init__(self, book: Book) -> None:
        self.book = book
        self._sizes: dict[Node, _Size] = {}

    def split(self, formula: Node, owner: Block) -> Node:
        uses = Counter(child for node in descendants(formula) for child in node.children)
        done: dict[Node, Node] = {}

        def visit(original: Node) -> Node:
            if original not in done:
                node = rebuilt(_in_short_chains(original), visit)
                size = self._size(node)
                if size.characters > _MOST_CHARACTERS or size.levels > _MOST_LEVELS:
                    node = rebuilt(node, lambda child: self._part(child, owner, _WORTH_LIFTING))
                if original is not formula and not is_static(node):
                    if uses[original] > 1:
                        node = self._part(node, owner, _WORTH_SHARING[min(len(node.free), 2)])
                    elif len(owner.parameters) > max(1, len(node.free)):
                        node = self._part(node, owner, _WORTH_LIFTING)
                done[original] = node
            return done[original]

        return visit(formula)

    def _part(self, node: Node, owner: Block, least_characters: int) -> Node:
        size = self._size(node)
        is_read = isinstance(node, n.Ref) and all(map(is_static, node.arguments))
        if size.has_open_slice or is_read or size.characters < least_characters:
            return node
        # Inside a recursion the year decides which rows may be read.
        year = owner.clock.year if owner.clock and self._reads_recursion(node, owner) else None
        variables = [variable for variable in owner.parameters if variable in node.free or variable is year]

        def make() -> Block:
            block = self.book.helper(owner, "part", variables)
            block.body, block.description = node, f"A part of the formula of {owner.name}"
            block.unit = units.choice() if is_text(node, self.book) else units.UNKNOWN
            return block

        return self.book.shared(variables, [node], make).at(*variables)

    def _reads_recursion(self, node: Node, owner: Block) -> bool:
        names = [*referenced_names(node), *(x.name for x in descendants(node) if isinstance(x, Slice))]
        clocks = filter(None, (self.book.blocks[name].clock for name in names))
        return any(owner.clock and clock.recursion == owner.clock.recursion for clock in clocks)

    def _size(self, node: Node) -> _Size:
        if node not in self._sizes:
            children = [self._size(child) for child in node.children]
            characters, levels = 4 + sum(child.characters for child in children), 1
            match node:
                case n.Ref(name, ()):
                    characters = 4 + len(self.book.blocks[name].name) // 2
                case n.Ref(_, arguments) if all(map(is_static, arguments)):
                    characters, children = 8, []
                case n.Label(name):
                    characters += len(name)
                case n.Lookup():
                    characters += 40
                case n.Ref() | Slice() | n.Op("to_date", _):
                    characters = 20 + 2 * characters  # The printer repeats these operands.
                case n.Cases(conditions, _, _):
                    levels = len(conditions)
            is_open = isinstance(node, Slice) or any(child.has_open_slice for child in children)
            levels += max((child.levels for child in children), default=0)
            self._sizes[node] = _Size(characters, levels, is_open and not isinstance(node, Fold))
        return self._sizes[node]


def _in_short_chains(node: Node) -> Node:
    if not isinstance(node, n.Cases) or len(node.conditions) <= _MOST_CASES:
        return node
    rest = n.Cases(node.conditions[_MOST_CASES:], node.values[_MOST_CASES:], node.otherwise)
    return n.Cases(node.conditions[:_MOST_CASES], node.values[:_MOST_CASES], rest)
