"""HTML for a notebook. Users' text stays text."""

from collections.abc import Iterable, Sequence
from html import escape

from tariffdsl.base.text_layout import printable

# These classes keep Jupyter from reading $…$ as a formula.
_NO_MATHEMATICS = 'class="tex2jax_ignore mathjax_ignore"'


def html_text(text: str) -> str:
    return f"<pre {_NO_MATHEMATICS}>{escape(text)}</pre>"


def html_table(rows: Iterable[Sequence[str]], alignment: str, headers: Sequence[str] = ()) -> str:
    """Takes what `text_table` takes."""

    def line(tag: str, cells: Sequence[str]) -> str:
        sides = ("left" if side == "l" else "right" for side in alignment)
        parts = (
            f'<{tag} style="text-align: {side}">{escape(cell)}</{tag}>'
            for cell, side in zip(cells, sides, strict=False)
        )
        return f"<tr>{''.join(parts)}</tr>"

    head = f"<thead>{line('th', headers)}</thead>" if headers else ""
    return f"<table {_NO_MATHEMATICS}>{head}<tbody>{''.join(line('td', row) for row in rows)}</tbody></table>"


class ShownAsText:
    """A result that displays as its command prints it. A dataclass needs repr=False to inherit this."""

    def as_text(self) -> str:
        raise NotImplementedError

    def __repr__(self) -> str:
        return printable(self.as_text()).rstrip("\n")

    def _repr_html_(self) -> str:
        return html_text(repr(self))
