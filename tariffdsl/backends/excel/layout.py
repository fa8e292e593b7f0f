"""Says on which sheet, and in which rows and columns, each block and each table stands."""

from collections import defaultdict
from dataclasses import dataclass, field

from xlsxwriter.utility import xl_col_to_name

from tariffdsl.backends.excel.assembly import Assembly
from tariffdsl.backends.excel.blocks import Block, Role
from tariffdsl.backends.excel.evaluation import Position
from tariffdsl.backends.excel.names import Names
from tariffdsl.backends.excel.needed_cells import Grid
from tariffdsl.base.diagnostics import error
from tariffdsl.model.nodes import Lookup
from tariffdsl.model.table import Table
from tariffdsl.model.walk import descendants

# Each has a sheet for the years, and one for the months.
SERIES, GRIDS = ("Series", "Monthly_series"), ("Years", "Months")
TABLES, STEPS, BLOCKS = "Tables", "Steps", "Blocks"
# A panel has a title, the blocks' descriptions, and their names or the values of their further parameters.
_ROWS_OF_TITLES = 2
TABLE_HEAD_ROWS = 3
_MOST_COLUMNS = 16_384
BANDS = {
    Role.RESULT: "Results",
    Role.MEMBER: "Bases",
    Role.VALUE: "Further values",
    Role.PRESENT_VALUE: "Present values",
    Role.STEP: "Steps",
}


@dataclass(eq=False)
class Panel:
    """Columns that share their rows. The first column of the sheet numbers these."""

    sheet: str
    title: str
    top: int
    blocks: list[Block]
    rows: range
    columns: dict[tuple[Block, Position], int]

    @property
    def head(self) -> int:
        return self.top + _ROWS_OF_TITLES

    @property
    def origin(self) -> int:
        """The sheet's row, from 0, that has the number 0."""
        return self.head + max(1, len(self.blocks[0].parameters) - 1) - self.rows.start


@dataclass(frozen=True)
class TablePlace:
    """The table's column, and the column of keys that it shares with its neighbours."""

    name: str
    column: int
    keys_name: str
    keys_column: int


@dataclass
class Layout:
    assembly: Assembly
    grid: Grid
    panels: list[Panel] = field(default_factory=list)
    tables: dict[Table, TablePlace] = field(default_factory=dict)

    def __post_init__(self) -> None:
        results = list(self.assembly.results.values())
        others = (block for block in self.assembly.book.blocks.values() if block.role is not Role.RESULT)
        self.used = [block for block in (*results, *others) if self.grid.variants[block.key]]
        fields = [entry.cell for entry in self.assembly.fields]
        promised = [x for x in fields if x.role is Role.INPUT] + sorted(results, key=lambda x: x.is_yearly)
        self.names = Names(promised + [x for x in fields if x.role is Role.FIGURE], self.used)
        self._place_blocks([block for block in self.used if block.parameters])
        self.panel_of = {block: panel for panel in self.panels for block in panel.blocks}
        self._place_tables()

    def _place_blocks(self, blocks: list[Block]) -> None:
        yearly = [block for block in blocks if block.is_yearly and len(block.parameters) == 1]
        for is_monthly in (False, True):
            own = [block for block in yearly if block.is_monthly == is_monthly]
            if series := [block for block in own if block.role not in BANDS]:
                self._add_panel(SERIES[is_monthly], "Series", series)
            if banded := [block for role in BANDS for block in own if block.role is role]:
                self._add_panel(GRIDS[is_monthly], "", banded)
        groups: dict[str, list[Block]] = defaultdict(list)
        for block in blocks:
            if len(block.parameters) > 1:
                self._add_panel(BLOCKS, self.names[block], [block])
            elif not block.is_yearly:
                is_search = block.parameters[0].stem == "step"
                groups[block.heading if is_search else "Values by a running index"].append(block)
        for heading, group in groups.items():
            self._add_panel(STEPS, heading, group)

    def _add_panel(self, sheet: str, title: str, blocks: list[Block]) -> None:
        above = next((panel for panel in reversed(self.panels) if panel.sheet == sheet), None)
        rows = [position[0] for block in blocks for position in self.grid.variants[block.key]]
        columns = [
            (block, column)
            for block in blocks
            for column in sorted({position[1:] for position in self.grid.variants[block.key]})
        ]
        if len(columns) >= _MOST_COLUMNS:
            raise error(f"the tariff needs more than Excel's {_MOST_COLUMNS:,} columns", "Split the tariff.")
        top = above.origin + above.rows.stop + 2 if above else 0
        numbered = {column: at for at, column in enumerate(columns, 1)}
        first = 0 if sheet in GRIDS else min(rows)
        self.panels.append(Panel(sheet, title, top, blocks, range(first, max(rows) + 1), numbered))

    def _place_tables(self) -> None:
        calculated = (
            block for block in self.used if block not in self.panel_of or block.role is not Role.INPUT
        )
        formulas = (
            x.formula for block in calculated for x in dict.fromkeys(self.grid.variants[block.key].values())
        )
        tables = dict.fromkeys(node.table for node in descendants(*formulas) if isinstance(node, Lookup))
        groups: dict[object, list[Table]] = defaultdict(list)
        for table in tables:
            groups[table.key_name, table.first, table.last].append(table)
        keys_column = 0
        for group in groups.values():
            keys_name = self.names.unused(f"table.{group[0].key_name}")
            for column, table in enumerate(group, keys_column + 1):
                name = self.names.unused(f"table.{table.name}")
                self.tables[table] = TablePlace(name, column, keys_name, keys_column)
            keys_column += len(group) + 2


def absolute(sheet: str, column: int, first_row: int, last_row: int | None = None) -> str:
    """A reference from a defined name. Rows and columns count from 0."""
    letters = xl_col_to_name(column)
    return f"={sheet}!${letters}${first_row + 1}" + (
        "" if last_row is None else f":${letters}${last_row + 1}"
    )
