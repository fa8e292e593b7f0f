"""The report's words and number formats, in English or German."""

import re
import tomllib
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Context, Decimal
from fractions import Fraction
from functools import cache
from pathlib import Path

from tariffdsl.base.diagnostics import Source
from tariffdsl.base.figures import figure
from tariffdsl.base.files import TARIFFS

_SWAPPED_MARKS = str.maketrans(",.", ".,")
_FIGURE = re.compile(r"(?<![\w.])(?:(\d{4})-(\d\d)-(\d\d)|\d+(?:[.,]\d+)*%?)")
_PROBLEM = re.compile(r"(\S+)(?: at m = (\d+))? cannot be calculated: (.*)")
_MOST_DIGITS = 60
_MOST_ZEROS = 15


@cache
def german(catalogue: str) -> dict[str, str]:
    """By their English: the report's own `phrases`, or the `texts` in the bundled tariffs and libraries."""
    return tomllib.loads((Path(__file__).parent / "german" / f"{catalogue}.toml").read_text("utf-8"))


@dataclass(frozen=True)
class Language:
    code: str
    # The bundled files that the tariff reads. Only what stands in them is translated.
    bundled: tuple[str, ...] = ()

    @classmethod
    def for_sources(cls, code: str, sources: Iterable[Source]) -> "Language":
        return cls(
            code, tuple(s.text for s in sources if s.path and s.path.resolve().is_relative_to(TARIFFS))
        )

    @property
    def is_german(self) -> bool:
        return self.code == "de"

    @property
    def separator(self) -> str:
        """Between arguments. A comma would run into decimal commas."""
        return ";" if self.is_german else ","

    def phrase(self, english: str, **parts: object) -> str:
        return (german("phrases")[english] if self.is_german else english).format(**parts)

    def quoted(self, text: str) -> str:
        """A text from a tariff's file. The user's own stays as it is."""
        if self.is_german and any(f'"{text}"' in source for source in self.bundled):
            return german("texts").get(text, text)
        return text

    def problem(self, message: str) -> str:
        """Why a value cannot be calculated. The cause, which may be the user's text, stays as it is."""
        if found := _PROBLEM.fullmatch(message):
            when = self.phrase(" at m = {m}", m=found[2]) if found[2] else ""
            return self.phrase("{value} cannot be calculated: {cause}", value=found[1] + when, cause=found[3])
        return message

    def choice(self, label: str) -> str:
        return self.phrase(label) if label in ("male", "female", "yes", "no") else label

    def localised(self, text: str) -> str:
        """A text of the program's own, with its English numbers and ISO dates in this language's form."""

        def converted(found: re.Match[str]) -> str:
            if found[1]:
                return f"{found[3]}.{found[2]}.{found[1]}"
            return found[0].translate(_SWAPPED_MARKS).replace("%", "\u00a0%")

        return _FIGURE.sub(converted, text) if self.is_german else text

    def figure(self, value: float, unit: str) -> str:
        return self.localised(figure(value, unit))

    def date(self, yyyymmdd: int) -> str:
        return self.localised(f"{yyyymmdd // 10_000:04}-{yyyymmdd // 100 % 100:02}-{yyyymmdd % 100:02}")

    def exact(self, value: Fraction, sign: str = "") -> str | None:
        """All digits of a decimal number, before a sign such as %. None if they never end, as in 1/3."""
        context = Context(prec=_MOST_DIGITS)
        decimal = context.divide(Decimal(value.numerator), value.denominator).normalize(context)
        if Fraction(decimal) != value:
            return None
        may_be_a_year = abs(value) < 10_000 and not sign
        digits = format(decimal, "E" if abs(decimal.adjusted()) > _MOST_ZEROS else ",f")
        digits = self.localised(digits.replace(",", "") if may_be_a_year else digits)
        return f"{digits}\u00a0{sign}" if sign and (self.is_german or sign == "€") else digits + sign
