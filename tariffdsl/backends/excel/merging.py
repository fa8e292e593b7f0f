"""Saves cells: a block of many columns that only one other block reads is written into that one's formula."""

from collections import defaultdict
from collections.abc import Callable
from functools import cache

from tariffdsl.backends.excel.blocks import ERROR, Block, Book, Role, Slice, is_static
from tariffdsl.model import nodes as n
from tariffdsl.model.build import between, if_
from tariffdsl.model.nodes import Node
from tariffdsl.model.walk import descendants, rebuilt, substitute


def merge_blocks(book: Book) -> None:
    reads: dict[str, list[tuple[Block, n.Ref | Slice]]] = defaultdict(list)
    for block in book.blocks.values():
        for node in descendants(*filter(None, (block.body, block.first, block.last, block.ends))):
            if isinstance(node, n.Ref | Slice):
                reads[node.name].append((block, node))

    def is_merged(block: Block) -> bool:
        if len(block.parameters) < 2 or block.role not in (Role.VALUE, Role.MEMBER) or block.clock:
            return False
        match reads[block.key]:
            case [(reader, n.Ref(_, arguments))]:
                return len(reader.parameters) > 1 and all(map(is_static, arguments))
        return False

    merged = {block.key: block for block in book.blocks.values() if is_merged(block)}

    def expanded(node: Node) -> Node:
        if not (isinstance(node, n.Ref) and (block := merged.get(node.name))):
            return rebuilt(node, expand)
        formula, row = block.body, block.parameters[0]
        if block.first:
            formula = if_(between(row, block.first, block.last or row), formula, ERROR)
        return substitute(expand(formula), dict(zip(block.parameters, node.arguments, strict=True)))

    expand: Callable[[Node], Node] = cache(expanded)
    for block in book.blocks.values():
        if block.key not in merged:
            block.body = expand(block.body)
