"""What surrounds a place in a file. It is read from the tokens, so that an unfinished line has it too."""

import re
from itertools import pairwise, takewhile

from lark import Token

from tariffdsl.base.diagnostics import Source, Span, TariffError
from tariffdsl.syntax import tree
from tariffdsl.syntax.builder import span_of
from tariffdsl.syntax.parser import blocks_of

# Up to the first comment, or the first quoted text that is not closed.
_CODE = re.compile(r'(?:[^#"„“]++|"(?:\\.|[^"\\])*+"|[„“][^“”"]*+[“”"])*+')


class Cursor:
    """`head` is the statement at the offset, and `line` the same or the entry of its section."""

    def __init__(self, source: Source, offset: int) -> None:
        self.source, self.offset = source, offset
        self.head: list[Token] = []
        self.line: list[Token] = []
        try:
            blocks = blocks_of(source)
        except TariffError:
            blocks = []
        for block in blocks:
            for line in block:
                if (line[0].start_pos or 0) <= offset:
                    self.head, self.line = block[0], line

    @property
    def text_before(self) -> str:
        return self.source.text[: self.offset].rpartition("\n")[2]

    @property
    def is_in_prose(self) -> bool:
        """Whether it is inside a comment or a quoted text."""
        return _CODE.fullmatch(self.text_before) is None

    @property
    def section(self) -> str:
        """The first word of the statement."""
        return self.head[0].value if self.head else ""

    def word(self, text: str) -> tree.Word:
        """A name as if it stood here, which matters for private names."""
        return tree.Word(Span(self.source, 1, 1, self.offset, self.offset), text)

    def parameters(self) -> list[tree.Word]:
        tokens = self.head[1:] if self.section == "override" else self.head
        if tokens[1:2] != ["("] or self.section == "example":
            return []
        inside = takewhile(lambda token: token.type != "RPAR", tokens[1:])
        return self._words([token for before, token in pairwise(inside) if before in ("(", ",")])

    def running_names(self) -> list[tree.Word]:
        """The k of each `sum(k in a..b: …)` that is open here, outermost first."""
        brackets: list[list[Token]] = []
        for at, token in enumerate(self.line):
            if (token.start_pos or 0) >= self.offset:
                break
            if token.type == "LPAR":
                following = self.line[at + 1 : at + 4]
                runs = following[1:2] == ["in"] and following[2:] not in (
                    ["year"],
                    ["years"],
                    ["month"],
                    ["months"],
                )
                brackets.append(following[:1] if runs else [])
            elif token.type == "RPAR" and brackets:
                brackets.pop()
        return self._words([token for names in brackets for token in names])

    def bases(self) -> list[list[str]]:
        """The dotted names of the section's basis, or of those after `on`."""
        if self.section == "basis":
            return [[token.value for token in self.head[1:2]]]
        ends = (token.end_pos for token in self.line if token.type == "ON")
        names = (re.compile(r"\s*([\w.]+)").match(self.source.text, end or 0) for end in ends)
        return [name[1].split(".") for name in names if name]

    def dotted_name(self) -> list[tree.Word]:
        """The name under the cursor, after those that are joined to it by dots."""
        touched = [
            at
            for at, token in enumerate(self.line)
            if token.isidentifier() and (token.start_pos or 0) <= self.offset <= (token.end_pos or 0)
        ]
        if not touched:
            return []
        first = last = touched[-1]
        while first > 1 and self.line[first - 1].type == "DOT":
            first -= 2
        words = self._words(self.line[first : last + 1 : 2])
        return words if len(words) == (last - first) // 2 + 1 else []

    def _words(self, tokens: list[Token]) -> list[tree.Word]:
        return [
            tree.Word(span_of(token, self.source), token.value) for token in tokens if token.isidentifier()
        ]
