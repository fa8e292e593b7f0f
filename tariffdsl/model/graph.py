"""Dependencies between names."""

from collections.abc import Callable, Iterable


def reachable(starts: Iterable[str], successors: Callable[[str], Iterable[str]]) -> list[str]:
    found = dict.fromkeys(starts)
    pending = list(found)
    while pending:
        for name in successors(pending.pop()):
            if name not in found:
                found[name] = None
                pending.append(name)
    return list(found)


def components(names: Iterable[str], successors: Callable[[str], Iterable[str]]) -> list[list[str]]:
    """The groups of names that depend on each other, each after those that it depends on (Tarjan)."""
    position: dict[str, int] = {}
    finished: set[str] = set()
    stack: list[str] = []
    groups: list[list[str]] = []

    def visit(name: str) -> int:
        lowest = position[name] = len(stack)
        stack.append(name)
        for successor in successors(name):
            if successor not in finished:
                lowest = min(lowest, position[successor] if successor in position else visit(successor))
        if lowest == position[name]:
            groups.append(stack[lowest:])
            finished.update(stack[lowest:])
            del stack[lowest:]
        return lowest

    for name in names:
        if name not in position:
            visit(name)
    return groups
