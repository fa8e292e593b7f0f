"""Finds the names that two libraries override, so that only the order of a `use` decides their meaning."""

from collections.abc import Iterator

from tariffdsl.base.diagnostics import Diagnostic
from tariffdsl.frontend.namespace import Namespace
from tariffdsl.syntax import tree


def rival_overrides(namespace: Namespace) -> Iterator[Diagnostic]:
    # The overrides by libraries since the last tariff. A variant may replace what its parent chose.
    recent: dict[str, tuple[tree.File, tree.Word]] = {}
    rivals: dict[str, tuple[tree.Word, tree.Word]] = {}
    for file in (file for file in namespace.files if file not in namespace.order.laid_over):
        for statement in file.statements:
            if isinstance(statement, tree.Definition | tree.Function) and statement.override:
                name = statement.name
                rivals.pop(name.key, None)
                if file.header.is_library and name.key in recent:
                    earlier, word = recent[name.key]
                    if not _builds_on(file, earlier, namespace):
                        rivals[name.key] = word, name
                recent[name.key] = file, name
        if not file.header.is_library:
            recent.clear()
    for first, second in rivals.values():
        yield Diagnostic(
            f"two libraries override '{second.text}', and the later one applies",
            "Use only one of them, or override the name in the tariff to say what it is.",
            namespace.file.header.span,
            (("overridden here", first.span), ("and again here", second.span)),
            "warning",
        )


def _builds_on(library: tree.File, other: tree.File, namespace: Namespace) -> bool:
    return library is other or any(_builds_on(x, other, namespace) for x in namespace.order.sources[library])
