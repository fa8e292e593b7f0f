"""The only ways in which a tariff's text enters generated code."""

import re


def _escaped(text: str, special: str = '"\\') -> str:
    def escape(character: str) -> str:
        if character in special:
            return "\\" + character
        return character if character.isprintable() else character.encode("unicode_escape").decode("ascii")

    return "".join(map(escape, text))


def string(text: str) -> str:
    return f'"{_escaped(text)}"'


def strings(texts: tuple[str, ...]) -> str:
    return f"({', '.join(map(string, texts))}{',' if len(texts) == 1 else ''})"


def docstring(lines: list[str], indent: str) -> str:
    plain = (_escaped(line.expandtabs(4).replace("\xa0", " ").rstrip(), special="\\") for line in lines)
    # Only a run of quotation marks, or one that meets the closing ones, could end the docstring.
    first, *rest = (re.sub('"(?=")' if lines[1:] else '"(?="|$)', r'\\"', line) for line in plain)
    below = "".join(f"\n{indent}{line}" if line else "\n" for line in rest)
    return f'"""{first}{below}\n{indent}"""' if rest else f'"""{first}"""'


def comment(text: str) -> str:
    return "# " + "".join(character if character.isprintable() else " " for character in text).strip()
