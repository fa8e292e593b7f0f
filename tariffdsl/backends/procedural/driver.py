"""What the drivers of C and Java know of a tariff: the headers and cells of its inputs, and its values."""

import re
from collections import Counter
from dataclasses import dataclass

from tariffdsl.backends.names import spellings
from tariffdsl.base.spelling import canonical
from tariffdsl.io.contracts.header_units import written_sign
from tariffdsl.io.contracts.headers import ID_NAMES
from tariffdsl.model.tariff import Definition, Input, Model

# These follow the inputs in a file of test contracts.
EXPECTATION_COLUMNS = ("value", "m", "expected", "tolerance", "remark")
REFUSED = "refused"


@dataclass(frozen=True)
class Column:
    """Lists are words with spaces between. A header is one of the `names`, or else folds to a `title`."""

    names: str
    titles: str
    kind: str
    choices: str
    is_optional: bool


def driver_parts(model: Model) -> dict[str, object]:
    values = [model.definitions[key] for key in model.outputs]
    counts = Counter(title for item in model.inputs for title in _titles(item))
    columns = [
        Column(
            names=" ".join(spellings(item)),
            titles=" ".join(title for title in _titles(item) if counts[title] == 1),
            kind=(item.series or item).kind,
            choices=" ".join(item.choices),
            is_optional=item.default is not None,
        )
        for item in model.inputs
    ]
    return {
        "columns": columns,
        "values": [(" ".join(spellings(x)), _months_apart(x)) for x in values],
        "shown": ",".join(model.definitions[key].name for key in model.shown),
        "id_titles": " ".join(map(_folded, ID_NAMES)),
        "expectation_columns": ",".join(EXPECTATION_COLUMNS),
        "refused": REFUSED,
    }


def _months_apart(value: Definition) -> int:
    """0 for a value that has one figure only."""
    return 1 if value.is_monthly else 12 * value.is_yearly


def _titles(item: Input) -> list[str]:
    """Without a description that has a % sign, as the drivers take every cell as it stands."""
    has_unit = written_sign(item.description, item.kind)
    texts = [item.name, *[item.description] * (not has_unit and item.description.isprintable())]
    forms = (_folded(form) for text in texts for form in (text, text.upper(), canonical(text)))
    return list(dict.fromkeys(filter(None, forms)))


def _folded(text: str) -> str:
    """As the drivers do it, which know the capitals of ASCII only."""
    return re.sub("[A-Z]", lambda letter: letter[0].lower(), re.sub("[ _.-]", "", text))
