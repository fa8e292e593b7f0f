"""Errors and warnings that name a place, a cause and a remedy."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

_EXCERPT_WIDTH = 120
_MOST_SHOWN = 50
_TEXT_OR_COMMENT = re.compile(r"""("(?:\\.|[^"\\\n])*"|„[^“”\n]*[“”])|#.*""")


@dataclass(frozen=True)
class Source:
    """`place` names the text in messages. `label` does so in generated code, the same on every machine."""

    place: str
    label: str
    text: str = field(repr=False, compare=False)
    path: Path | None = None


@dataclass(frozen=True)
class Span:
    source: Source
    line: int
    column: int
    start: int
    end: int

    def __str__(self) -> str:
        return f"{self.source.place}:{self.line}:{self.column}"

    @property
    def label(self) -> str:
        return f"{self.source.label}:{self.line}"

    @property
    def text(self) -> str:
        return self.source.text[self.start : self.end]

    @property
    def one_line(self) -> str:
        """The text without its comments and line breaks."""
        return " ".join(_TEXT_OR_COMMENT.sub(lambda found: found[1] or "", self.text).split())

    def excerpt(self) -> str:
        """The span's first line, with the span marked below it."""
        line = self.source.text[self.start - self.column + 1 :].split("\n", 1)[0]
        skipped = max(0, self.column - _EXCERPT_WIDTH + 30)
        shown = "".join(c if c.isprintable() else " " for c in line[skipped : skipped + _EXCERPT_WIDTH])
        offset = self.column - 1 - skipped
        width = max(1, min(self.end - self.start, len(shown) - offset))
        return f"{self.line:>5} | {shown.rstrip()}\n      | {' ' * offset}{'^' * width}"


@dataclass(frozen=True)
class Diagnostic:
    message: str
    remedy: str
    span: Span | None = None
    related: tuple[tuple[str, Span], ...] = ()
    severity: Literal["error", "warning", "note"] = "error"

    def __str__(self) -> str:
        lines = [f"{self.severity}: {self.message}"]
        if self.span:
            lines = [f"{self.span}: {lines[0]}", self.span.excerpt()]
        for note, span in self.related:
            lines += [f"  {span}: {note}", span.excerpt()]
        return "\n".join([*lines, f"  {self.remedy}"])


class TariffError(ValueError):
    """A tariff, table, file or option that cannot be used."""

    def __init__(self, diagnostics: Iterable[Diagnostic]) -> None:
        self.diagnostics = in_reading_order(diagnostics)
        shown = [str(diagnostic) for diagnostic in self.diagnostics[:_MOST_SHOWN]]
        if len(self.diagnostics) > _MOST_SHOWN:
            shown.append(f"... and {len(self.diagnostics) - _MOST_SHOWN} more")
        super().__init__("\n\n".join(shown))

    def __reduce__(self) -> tuple[type["TariffError"], tuple[tuple[Diagnostic, ...]]]:
        return type(self), (self.diagnostics,)


def error(message: str, remedy: str, span: Span | None = None) -> TariffError:
    return TariffError([Diagnostic(message, remedy, span)])


def in_reading_order(diagnostics: Iterable[Diagnostic]) -> tuple[Diagnostic, ...]:
    def position(diagnostic: Diagnostic) -> tuple[str, int]:
        return (diagnostic.span.source.place, diagnostic.span.start) if diagnostic.span else ("", 0)

    return tuple(sorted(dict.fromkeys(diagnostics), key=position))
