"""Keeps the extension in step with the language."""

import json
import re

from support import ROOT

from tariffdsl.frontend.builtins import BUILTINS
from tariffdsl.model.units import INPUT_UNITS
from tariffdsl.syntax import tree
from tariffdsl.syntax.parser import keywords
from tariffdsl.version import __version__

FOLDER = ROOT / "editors" / "vscode"


def read(name):
    return json.loads((FOLDER / name).read_text(encoding="utf-8"))


def highlighted(*scopes):
    """The words in the grammar's patterns for these scopes, leaving out what they only look at."""
    words = set()
    for rule in read("syntaxes/tariff.tmLanguage.json")["patterns"]:
        if any(
            part.get("name", "").startswith(scopes) for part in (rule, *rule.get("captures", {}).values())
        ):
            matched = re.sub(r"\(\?<?[=!](?:[^()]|\([^()]*\))*\)", "", re.sub(r"\\.", " ", rule["match"]))
            words.update(re.findall(r"[a-z_]{2,}|\bm\b", matched))
    return words


def test_the_keywords_are_the_grammars():
    assert {"regardless", "within", "tariff"} < set(keywords())
    assert highlighted("keyword", "storage") == set(keywords())


def test_the_built_in_functions_types_and_fixed_names_are_the_compilers():
    assert highlighted("support.function") == set(BUILTINS)
    assert highlighted("support.type") == set(INPUT_UNITS)
    assert highlighted("variable.language") == {*tree.FIXED_NAMES, "premiums", "benefits", "costs"}


def test_the_manifest_names_its_files_and_the_compilers_version():
    manifest = read("package.json")
    (language,), (grammar,) = (manifest["contributes"][part] for part in ("languages", "grammars"))
    assert manifest["version"] == __version__
    assert (FOLDER / manifest["main"]).is_file()
    assert read(language["configuration"])["comments"] == {"lineComment": "#"}
    assert read(grammar["path"])["scopeName"] == grammar["scopeName"]
