"""Reads XTbML, the Society of Actuaries' format for rate tables."""

import re
from decimal import Decimal, InvalidOperation
from xml.etree import ElementTree

from tariffdsl.base.decoding import decode
from tariffdsl.base.diagnostics import error
from tariffdsl.io.tables.select import SelectTable
from tariffdsl.model.table import Table, table_from

_SELECT_AXES = ["age", "duration"]


def read_xtbml(content: bytes, name: str, part: int | None = None) -> Table | SelectTable:
    """The file's table; `part` counts from 1 and picks one where it holds several."""
    root = _parse(content, name)
    parts = root.findall("{*}Table")
    heading = " ".join((root.findtext("{*}ContentClassification/{*}TableName") or "").split())
    title = f"{name} ({heading})" if heading else name
    if not parts:
        raise error(f"{name} holds no XTbML table", "Check that the file has a <Table> element.")
    if any(
        (table.findtext("{*}MetaData/{*}ScalingFactor") or "").strip() not in ("", "0") for table in parts
    ):
        raise error(f"{title} has a scaling factor", "Store the rates unscaled, with a ScalingFactor of 0.")
    if part is None and [_axes(table) for table in parts] == [_SELECT_AXES, ["age"]]:
        ultimate = table_from(_rows(parts[1], title), f"{name} ultimate", title, "age")
        return _select_table(parts[0], name, title, ultimate)
    if (part is None and len(parts) > 1) or (part is not None and not 1 <= part <= len(parts)):
        listing = "; ".join(f"{number}: {_describe(table)}" for number, table in enumerate(parts, 1))
        raise error(f"{title} holds {len(parts)} table(s)", f"Give the number of the one you mean. {listing}")
    table, name = parts[(part or 1) - 1], f"{name} {part}" if part else name
    axes = _axes(table)
    if axes == _SELECT_AXES:
        return _select_table(table, name, title, None)
    if len(axes) != 1:
        raise error(
            f"{title} runs by {' and '.join(axes) or 'no axis'}",
            "Only select tables and those with one axis can be read. Save the column that you need as CSV.",
        )
    return table_from(_rows(table, title), name, title, axes[0])


def _select_table(table: ElementTree.Element, name: str, title: str, ultimate: Table | None) -> SelectTable:
    by_duration: dict[int, dict[int, Decimal]] = {}
    for row in table.iterfind("{*}Values/{*}Axis"):
        age = row.get("t", "").strip()
        for duration, rate in _rows(row, title).items():
            if not age.isdecimal() or int(age) in by_duration.setdefault(duration, {}):
                raise error(f"{title} has no single row for the age '{age}'", "Give each age one <Axis t=…>.")
            by_duration[duration][int(age)] = rate
    durations = sorted(by_duration)
    if durations not in (list(range(len(durations))), list(range(1, len(durations) + 1))) or not durations:
        raise error(f"{title} does not have every duration from the first year on", "Save the rates as CSV.")
    years = tuple(
        table_from(by_duration[duration], f"{name} year {year}", f"{title}, year {year}", "age at entry")
        for year, duration in enumerate(durations, 1)
    )
    select = SelectTable(title, years, ultimate)
    if select.has_ultimate_by_entry_age():
        raise error(
            f"the ultimate rates of {title} do not continue its select rates by attained age",
            "Read its two tables by their numbers, 1 and 2, and join them yourself.",
        )
    return select


def _parse(content: bytes, name: str) -> ElementTree.Element:
    text = decode(content, name)
    if "<!ENTITY" in text:
        raise error(f"{name} declares XML entities", "XTbML needs none. Remove the DOCTYPE.")
    try:
        # The text is decoded already, whatever its declaration says.
        return ElementTree.fromstring(re.sub(r"^\s*<\?xml.*?\?>", "", text))
    except ElementTree.ParseError as problem:
        raise error(f"{name} is not well-formed XML: {problem}", "Export the file again.") from None


def _axes(table: ElementTree.Element) -> list[str]:
    definitions = table.findall("{*}MetaData/{*}AxisDef")
    return [(axis.findtext("{*}AxisName") or "key").strip().lower() for axis in definitions]


def _describe(table: ElementTree.Element) -> str:
    # The parts of a file differ at the end of their descriptions.
    last_words = (table.findtext("{*}MetaData/{*}TableDescription") or "").split()[-8:]
    return f"by {' and '.join(_axes(table))} (… {' '.join(last_words)})"


def _rows(table: ElementTree.Element, title: str) -> dict[int, Decimal]:
    rows: dict[int, Decimal] = {}
    for cell in table.iterfind(".//{*}Y"):
        text = (cell.text or "").strip()
        if not text:
            continue
        try:
            key, value = int(cell.get("t", "")), Decimal(text)
        except (ValueError, InvalidOperation):
            key, value = 0, Decimal("NaN")
        if not value.is_finite():
            raise error(
                f'{title}: cannot read <Y t="{cell.get("t")}">{text}</Y>',
                "XTbML has whole numbers in t, and values with a decimal point.",
            )
        if key in rows:
            raise error(f"{title} has two values for {key}", "Remove one of them.")
        rows[key] = value
    return rows
