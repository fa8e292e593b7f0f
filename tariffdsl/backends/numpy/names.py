"""Python names for a tariff's names."""

import re
import unicodedata
from collections.abc import Iterable

from tariffdsl.backends.numpy.embedding import reserved_names
from tariffdsl.base.spelling import canonical
from tariffdsl.loops.steps import Plan
from tariffdsl.model.nodes import Label, Lookup
from tariffdsl.model.tariff import nodes_of
from tariffdsl.model.walk import descendants


def identifier(text: str) -> str:
    unaccented = "".join(
        c for c in unicodedata.normalize("NFKD", canonical(text)) if not unicodedata.combining(c)
    )
    name = re.sub("[^A-Za-z0-9_]+", "_", unaccented).strip("_")
    return name if name[:1].isalpha() else f"x_{name}".rstrip("_")


class NameSet:
    def __init__(self, taken: Iterable[str] = ()) -> None:
        self.taken = set(taken)

    def claim(self, wanted: str) -> str:
        name, number = f"{wanted}_" if wanted in reserved_names() else wanted, 1
        while name in self.taken:
            number += 1
            name = f"{wanted}_{number}"
        self.taken.add(name)
        return name


class ModuleNames:
    def __init__(self, plan: Plan) -> None:
        model = plan.model
        attributes, functions, constants = NameSet(), NameSet(), NameSet()
        self.attributes = {item.key: attributes.claim(identifier(item.name)) for item in model.inputs}
        # The tariff's own values choose first, so that it is the copies that get a number.
        for step in sorted(plan.steps, key=lambda step: step.is_helper or bool(step.definition.origin)):
            suffix = "_variant" if step.definition.origin else ""
            self.attributes[step.definition.key] = attributes.claim(identifier(step.definition.name) + suffix)
        outputs = {key: unicodedata.normalize("NFKC", model.definitions[key].name) for key in model.outputs}
        self.functions = {
            key: functions.claim(outputs[key] if outputs[key].isidentifier() else identifier(outputs[key]))
            for key in sorted(outputs, key=lambda key: outputs[key] in reserved_names())
        }
        nodes = list(descendants(*nodes_of(model), *nodes_of(tuple(model.definitions.values()))))
        declared = [canonical(choice) for item in model.inputs for choice in item.choices]
        labels = dict.fromkeys([*declared, *(node.name for node in nodes if isinstance(node, Label))])
        self.label_codes = {label: code for code, label in enumerate(labels)}
        self.labels = {label: constants.claim(f"_IS_{identifier(label).upper()}") for label in labels}
        tables = dict.fromkeys(node.table for node in nodes if isinstance(node, Lookup))
        self.tables = {table: constants.claim(f"_TABLE_{identifier(table.name).upper()}") for table in tables}
