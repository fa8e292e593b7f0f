"""What is asked of a table file, and the figures that it gives."""

from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal

from tariffdsl.base.diagnostics import Diagnostic
from tariffdsl.model.table import StatedUnit, Table, table_from


@dataclass(frozen=True)
class Request:
    """`labels` pick a sheet, a column and rows. `keys` name those that the tariff reads the table by."""

    labels: tuple[str, ...] = ()
    number: int | None = None
    keys: tuple[str, ...] = ()


@dataclass(frozen=True)
class Axis:
    """If it `is_open`, its last key is written like 6+."""

    name: str
    is_open: bool = False


@dataclass(frozen=True)
class Figures:
    """Each value has one key for each axis. In an abridged table, it is that of several years together."""

    name: str
    title: str
    axes: tuple[Axis, ...]
    values: Mapping[tuple[int, ...], Decimal]
    unit: StatedUnit | None = None
    is_abridged: bool = False
    warnings: tuple[Diagnostic, ...] = ()

    def keys(self, axis: int = 0) -> list[int]:
        return sorted({keys[axis] for keys in self.values})

    def column(self) -> Table:
        """For figures with one axis."""
        (axis,) = self.axes
        rows = {key: value for (key,), value in self.values.items()}
        return table_from(rows, self.name, self.title, axis.name, self.unit)
