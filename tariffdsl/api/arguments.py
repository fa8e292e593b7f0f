"""Reads the functions' arguments. Each takes Python values, and also the texts of the command line."""

from collections.abc import Collection, Iterable, Mapping, Sequence, Sized
from numbers import Real
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

from tariffdsl.backends.numpy.runtime.inputs import ContractError
from tariffdsl.base.diagnostics import error
from tariffdsl.io.cells.numbers import CellError, DecimalMark, read_number
from tariffdsl.io.cells.spelling import spelled
from tariffdsl.io.contracts.ranges import MOST_CONTRACTS, too_large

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


def read_rate(option: str, value: object, least: float, most: float) -> float:
    """0.02 or "2%"."""
    try:
        rate = float(value) if isinstance(value, Real) else float(read_number(str(value).strip(), None))
    except CellError as problem:
        raise error(f"{option}: {problem}", "Give a number such as 0.02 or 2%.") from None
    if not least <= rate <= most:
        raise error(f"{option} {value} is out of range", f"Give {least:g} to {most:g}; 2% is 0.02.")
    return rate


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
        if is_several(value) and isinstance(value, Sized) and len(value) > MOST_CONTRACTS:
            raise too_large(len(value))
        if value is not None:
            parts = value if is_several(value) else [value]
            assignments.append(f"{name}={';'.join(spelled(part, mark) for part in parts)}")
    return assignments


def is_several(value: object) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str) and getattr(value, "ndim", 1) > 0


def one_or_more(given: Any) -> list[Any]:
    return [] if given is None else list(given) if is_several(given) else [given]
