"""Compares today's outcomes with the recorded ones: all of those must be there, with the same values."""

import json
import math
import re
from pathlib import Path

from release_corrections import CORRECTIONS
from release_observing import ANY

HERE = Path(__file__).parent
RECORDED = HERE / "recorded"

# The absolute part is for differences of large amounts that are 0 but for rounding.
TOLERANCE = {"rel_tol": 1e-10, "abs_tol": 1e-9}


def recording(name, corrections=CORRECTIONS):
    data = json.loads((RECORDED / f"{name}.json").read_text(encoding="utf-8"))
    for correction in corrections:
        if correction.place.startswith(f"{name}/"):
            _correct(data, correction.place.removeprefix(f"{name}/").split("/"), correction)
    return data


def _correct(data, keys, correction):
    key = int(keys[0]) if isinstance(data, list) else keys[0]
    if keys[1:]:
        _correct(data[key], keys[1:], correction)
    else:
        assert any(differences(data[key], correction.right, "")), f"{correction.place} corrects nothing"
        data[key] = correction.right


def differences(released, today, place):
    if isinstance(released, dict) and isinstance(today, dict):
        for key, part in released.items():
            if key not in today:
                yield f"{place}/{key} is missing"
            elif key == "order of columns":
                yield from differences(part, [name for name in today[key] if name in part], f"{place}/{key}")
            else:
                yield from differences(part, today[key], f"{place}/{key}")
    elif isinstance(released, list) and isinstance(today, list) and len(released) == len(today):
        for position, pair in enumerate(zip(released, today, strict=True)):
            yield from differences(*pair, f"{place}/{position}")
    elif not _same(released, today):
        yield f"{place} was {released!r:.200} and is {today!r:.200}"


def _same(released, today):
    if all(isinstance(cell, str) and re.fullmatch(r"-?\d+,\d+", cell) for cell in (released, today)):
        released, today = (float(cell.replace(",", ".")) for cell in (released, today))  # A German CSV file.
    if {type(released), type(today)} <= {int, float}:
        return math.isclose(released, today, **TOLERANCE)
    return released == ANY or (type(released) is type(today) and released == today)


def takes_released_calls(released, today):
    """Whether a function with today's parameters, as `parameters` writes them, takes each released call."""
    before, now = released.split(), today.split()
    positional = [word.rstrip("=") for word in before if not word.startswith("*")]
    required_before, required_now = (
        {word.lstrip("*") for word in words if not word.endswith("=") and not word.startswith("**")}
        for words in (before, now)
    )
    return (
        [word.rstrip("=") for word in now[: len(positional)]] == positional
        and {word.strip("*=") for word in before} <= {word.strip("*=") for word in now}
        and required_now <= required_before
    )
