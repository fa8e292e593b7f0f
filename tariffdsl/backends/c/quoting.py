"""The only ways in which a tariff's text enters C."""

import re


def string(text: str) -> str:
    def escape(character: str) -> str:
        if character in '"\\':
            return "\\" + character
        return (
            character if character.isprintable() else "".join(f"\\{byte:03o}" for byte in character.encode())
        )

    # Two question marks would begin a trigraph.
    return '"' + re.sub(r"(?<=\?)\?", r"\\?", "".join(map(escape, text.replace("\0", " ")))) + '"'


def comment(lines: list[str], indent: str = "") -> str:
    first, *rest = map(_harmless, lines)
    if not rest:
        return f"{indent}/* {first} */"
    return "\n".join(
        [f"{indent}/* {first}", *(f"{indent} * {line}".rstrip() for line in rest), f"{indent} */"]
    )


def _harmless(line: str) -> str:
    """Nothing in it opens or ends a comment, forms a trigraph, or joins the next line to it."""
    plain = "".join(
        character if character.isprintable() else " " for character in line.expandtabs(4)
    ).rstrip()
    return re.sub(r"(?<=\*)(?=/)|(?<=/)(?=\*)|(?<=\?)(?=\?)", " ", plain) + "." * plain.endswith("\\")
