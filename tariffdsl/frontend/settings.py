"""Applies --set BASIS.NAME=VALUE."""

from tariffdsl.base.diagnostics import Source, error
from tariffdsl.base.spelling import canonical, suggestion
from tariffdsl.frontend.reader import FormulaReader
from tariffdsl.frontend.scope import Scope, mismatch
from tariffdsl.syntax import tree
from tariffdsl.syntax.parser import parse_expression


def apply_setting(setting: str, scope: Scope, reader: FormulaReader) -> None:
    # The whole setting is one source, so that an error in it is marked where the user typed it.
    target, sign, formula = setting.partition("=")
    source = Source("--set", "--set", setting)
    if not sign or "." not in target or not formula.strip():
        raise error(
            f"--set {setting} is not BASIS.NAME=VALUE", "Write it like this: --set pricing.interest=1%"
        )
    name = parse_expression(source, 0, len(target))
    value = parse_expression(source, len(target) + 1, len(setting))
    members, key = _place_of(name, scope, reader)
    if key in members:
        raise error(f"{target.strip()} is set twice", "Leave one out.", name.span)
    replace_member(name, value, scope, reader)


def replace_member(name: tree.Syntax, value: tree.Syntax, scope: Scope, reader: FormulaReader) -> None:
    members, key = _place_of(name, scope, reader)
    assert isinstance(name, tree.Attribute)
    members[key] = tree.Member(value.span, name.name, None, "", True, value)


def _place_of(name: tree.Syntax, scope: Scope, reader: FormulaReader) -> tuple[dict[str, tree.Member], str]:
    """The settings of the member's basis, and its key among them."""
    if not isinstance(name, tree.Attribute):
        raise mismatch(scope.evaluate(name), "a basis's member", "Write it like pricing.interest.", name.span)
    basis, word = scope.as_basis(name.owner), name.name
    known = [
        *reader.bases.member_names(basis),
        *(item.rate.text for item in basis.namespace.decrements.values()),
    ]
    if word.key not in map(canonical, known):
        remedy = suggestion(word.text, known, f"It has: {', '.join(dict.fromkeys(known))}.")
        raise error(f"{name.owner.span.text} has no '{word.text}'", remedy, word.span)
    return reader.bases.settings.setdefault(basis.entry.key, {}), word.key
