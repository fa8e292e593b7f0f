"""tariffdsl.new"""

import os
import re
from pathlib import Path

from tariffdsl.api.arguments import (
    File,
)
from tariffdsl.api.keywords import command
from tariffdsl.backends.names import identifier
from tariffdsl.base.diagnostics import error
from tariffdsl.base.files import PACKAGE
from tariffdsl.base.notes import inform
from tariffdsl.base.writing import deliver
from tariffdsl.syntax.parser import RESERVED


@command()
def new(name: File) -> Path:
    """Writes a commented starter tariff to NAME.tariff."""
    path = Path(name if str(name).endswith(".tariff") else f"{name}.tariff")
    if os.path.lexists(path):
        raise error(f"{path} exists already", "Choose another name, or remove that file.")
    word = identifier(path.stem)
    names = {"starter.tariff": path.name, "tariff starter": f"tariff {word}{'_' * (word in RESERVED)}"}
    starter = (PACKAGE / "api" / "starter.tariff").read_text(encoding="utf-8")
    deliver(re.sub("|".join(map(re.escape, names)), lambda match: names[match[0]], starter), path)
    inform(f"Wrote {path}. Next: tariffdsl check {path}")
    return path
