"""Reads the functions' arguments. Each takes Python values, and also the texts of the command line."""

import datetime
from collections.abc import Collection, Iterable, Mapping, Sequence
from decimal import Decimal
from numbers import Integral, Real
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

import numpy as np

from tariffdsl.backends.numpy.runtime.inputs import ContractError
from tariffdsl.base.diagnostics import error
from tariffdsl.io.cells.numbers import DecimalMark

File: TypeAlias = str | Path
# ["a", "b"] or "a,b"
Names: TypeAlias = str | Sequence[str] | None
# {"age": 40} or ["age=40"]
Inputs: TypeAlias = Mapping[str, Any] | Sequence[str] | None
Settings: TypeAlias = Mapping[str, str | float] | Sequence[str] | None

Choice = TypeVar("Choice", bound=str)


def read_path(file: File | None) -> Path | None:
    return None if file is None else Path(file)


def read_tables(folder: File | None) -> Path | None:
    if folder is not None and not Path(folder).is_dir():
        raise error(f"the folder of tables {folder} does not exist", "Check the path.")
    return read_path(folder)


def read_names(names: Names) -> list[str] | None:
    if names is None:
        return None
    return [name.strip() for text in one_or_more(names) for name in text.split(",")]


def read_choice(option: str, value: str, choices: Collection[Choice]) -> Choice:
    for choice in choices:
        if value == choice:
            return choice
    raise error(f"{option} {value} is not known", f"Give one of: {', '.join(choices)}.")


def read_whole(option: str, value: object, least: int | None = None, most: int | None = None) -> int:
    if isinstance(value, bool) or not isinstance(value, Real) or not float(value).is_integer():
        raise error(f"{option} {value} is not a whole number", "Give one such as 10.")
    whole = int(float(value))
    if least is not None and whole < least:
        raise error(f"{option} {whole} is too small", f"Give at least {least}.")
    if most is not None and whole > most:
        raise error(f"{option} {whole} is too large", f"Give at most {most}.")
    return whole


def read_settings(settings: Settings) -> list[str]:
    if isinstance(settings, Mapping):
        return [f"{name}={spelled(value)}" for name, value in settings.items()]
    return one_or_more(settings)


def read_inputs(inputs: Inputs, mark: DecimalMark | None = None, lists: bool = False) -> list[str]:
    """As INPUT=VALUE. None leaves an input to its default. With `lists`, an input may have several values."""
    if not isinstance(inputs, Mapping):
        return one_or_more(inputs)
    assignments = []
    for name, value in inputs.items():
        if is_several(value) and not lists:
            raise ContractError(f"{name} has several values; give one, or the contracts as a frame")
        if value is not None:
            parts = value if is_several(value) else [value]
            assignments.append(f"{name}={';'.join(spelled(part, mark) for part in parts)}")
    return assignments


def is_several(value: object) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str) and getattr(value, "ndim", 1) > 0


def one_or_more(given: Any) -> list[Any]:
    return [] if given is None else list(given) if is_several(given) else [given]


def spelled(value: object, mark: DecimalMark | None = None) -> str:
    """The text that is read back as this value."""
    if isinstance(value, np.ndarray):
        value = value[()]
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, np.datetime64):
        return str(value.astype("M8[D]"))
    if isinstance(value, datetime.date):
        return value.isoformat()[:10]
    if isinstance(value, Integral) or not isinstance(value, Real | Decimal):
        return str(value)
    # A float32 goes by its own digits, so that 0.0275 stays 0.0275.
    digits = np.format_float_positional(value if isinstance(value, np.floating) else float(value), trim="-")
    whole, _, decimals = digits.partition(".")
    # With a further zero, 1.125 cannot be taken for German thousands.
    return f"{whole}{mark or '.'}{decimals}{'0' * (len(decimals) == 3)}" if decimals else whole
