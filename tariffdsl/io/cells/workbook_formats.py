"""What a workbook shows and fastexcel leaves out: errors, percentages and numbers such as 00007."""

import io
import re
import zipfile
from collections.abc import Iterator
from functools import cache
from html import unescape
from typing import NamedTuple
from xml.etree import ElementTree

_BUILT_IN_PERCENTAGES = {"9": "0%", "10": "0.00%"}
_LITERAL = r'"[^"]*"|\\.'
_NOT_CALCULATED = "=(not calculated)"
_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_TEXT = "{urn:oasis:names:tc:opendocument:xmlns:text:1.0}"
_CALC = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}"


class Shown(NamedTuple):
    """A cell, counted from 0, with either the text of its error or its number format."""

    row: int
    column: int
    error: str = ""
    format: str = ""


@cache
def is_percentage(code: str) -> bool:
    return "%" in re.sub(_LITERAL, "", code)


@cache
def _is_padded(code: str) -> bool:
    return re.fullmatch(r"[- /]*0[- /]*0[-0 /]*", re.sub(_LITERAL, "", code)) is not None


def padded(number: int, code: str) -> str:
    """The number in a format of zeros and literals, such as 00000 or "LV-"00-000."""
    parts = re.findall(f"{_LITERAL}|.", code)
    digits = str(number).zfill(parts.count("0"))
    surplus = len(digits) - parts.count("0") + 1
    pieces = iter([digits[:surplus], *digits[surplus:]])
    return "".join(next(pieces) if part == "0" else part.strip('"').removeprefix("\\") for part in parts)


def _matters(code: str) -> bool:
    return is_percentage(code) or _is_padded(code)


def special_cells(content: bytes, sheet: str) -> Iterator[Shown]:
    if not content.startswith(b"PK"):
        yield from _in_xls(content, sheet)
        return
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        yield from (_in_ods if "content.xml" in archive.namelist() else _in_xlsx)(archive, sheet)


def _in_xls(content: bytes, name: str) -> Iterator[Shown]:
    import xlrd  # type: ignore[import-untyped]

    try:
        book = xlrd.open_workbook(
            file_contents=content,
            formatting_info=True,
            on_demand=True,
            ragged_rows=True,
            logfile=io.StringIO(),
        )
        sheet = book.sheet_by_name(name)
    except (xlrd.XLRDError, xlrd.compdoc.CompDocError) as problem:
        raise ValueError(str(problem)) from None
    codes = [getattr(book.format_map.get(style.format_key), "format_str", "") or "" for style in book.xf_list]
    for row in range(sheet.nrows):
        for column, cell in enumerate(sheet.row(row)):
            if cell.ctype == xlrd.XL_CELL_ERROR:
                yield Shown(row, column, xlrd.error_text_from_code.get(cell.value, "#VALUE!"))
            elif cell.ctype == xlrd.XL_CELL_NUMBER and _matters(codes[cell.xf_index]):
                yield Shown(row, column, format=codes[cell.xf_index])


def _in_xlsx(archive: zipfile.ZipFile, name: str) -> Iterator[Shown]:
    codes = _xlsx_formats(archive)
    text = archive.read(_xlsx_part(archive, name))
    styles = "|".join(codes) or "none"
    # Parsing every cell in Python would take longer than all the rest, so only the telling ones are sought.
    telling = rf""" s=["'](?:{styles})["']| t=["']e["']|<(?:\w+:)?f[ >/]"""
    if not re.search(telling.encode(), text):
        return
    cell = rf"""<(?:\w+:)?c(?=[^>]*(?:{telling}|><(?:\w+:)?f[ >/]))( [^>]*)(?<!/)>(.*?)</(?:\w+:)?c>"""
    for match in re.finditer(cell.encode(), text, re.DOTALL):
        attributes = dict(re.findall(r"""(\w+)=["']([^"']*)""", match[1].decode()))
        value = re.search(r"<(?:\w+:)?v(?: [^>]*)?>([^<]+)<", body := match[2].decode())
        row, column = _position(attributes["r"])
        if attributes.get("t") == "e":
            yield Shown(row, column, unescape(value[1]) if value else "#VALUE!")
        elif value is None and attributes.get("t", "n") == "n" and re.search(r"<(?:\w+:)?f[ >/]", body):
            yield Shown(row, column, _NOT_CALCULATED)
        elif code := codes.get(attributes.get("s", "")):
            yield Shown(row, column, format=code)


def _position(reference: str) -> tuple[int, int]:
    letters = reference.rstrip("0123456789")
    column = sum((ord(letter) - ord("A") + 1) * 26**power for power, letter in enumerate(reversed(letters)))
    return int(reference[len(letters) :]) - 1, column - 1


def _xlsx_part(archive: zipfile.ZipFile, name: str) -> str:
    sheets = ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind("{*}sheets/{*}sheet")
    attributes = {sheet.get("name"): sheet.attrib for sheet in sheets}[name]
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    target = targets[next((value for key, value in attributes.items() if key.endswith("}id")), "")]
    return target[1:] if target.startswith("/") else f"xl/{target}"


def _xlsx_formats(archive: zipfile.ZipFile) -> dict[str, str]:
    """The formats that matter, by the number of their style."""
    if "xl/styles.xml" not in archive.namelist():
        return {}
    styles = ElementTree.fromstring(archive.read("xl/styles.xml"))
    own = {item.get("numFmtId", ""): item.get("formatCode", "") for item in styles.iterfind("{*}numFmts/*")}
    known = _BUILT_IN_PERCENTAGES | own
    codes = (known.get(style.get("numFmtId", ""), "") for style in styles.iterfind("{*}cellXfs/*"))
    return {str(number): code for number, code in enumerate(codes) if _matters(code)}


def _in_ods(archive: zipfile.ZipFile, name: str) -> Iterator[Shown]:
    is_wanted, row = False, 0
    with archive.open("content.xml") as file:
        for event, element in ElementTree.iterparse(file, ("start", "end")):
            if event == "start" and element.tag == f"{_TABLE}table":
                is_wanted, row = element.get(f"{_TABLE}name") == name, 0
            elif event == "end" and element.tag == f"{_TABLE}table-row":
                repeats = int(element.get(f"{_TABLE}number-rows-repeated", 1))
                for column, error, code in _in_ods_row(element) if is_wanted else ():
                    yield from (Shown(at, column, error, code) for at in range(row, row + repeats))
                row += repeats
                element.clear()


def _in_ods_row(row: ElementTree.Element) -> Iterator[tuple[int, str, str]]:
    """This format stores each cell's text as it is shown."""
    column = 0
    for cell in row:
        text = "".join(part for paragraph in cell.iterfind(f"{_TEXT}p") for part in paragraph.itertext())
        kind, error, code = cell.get(f"{_OFFICE}value-type"), "", ""
        if cell.get(f"{_CALC}value-type") == "error" or kind == "error":
            error = text or "#VALUE!"
        elif kind == "percentage":
            code = "0%"
        elif kind == "float" and text != (value := cell.get(f"{_OFFICE}value", "")):
            is_same = re.sub("[^0-9]", "", text).lstrip("0") == value and not re.search("[.,]", text)
            code = "".join("0" if sign.isdigit() else f"\\{sign}" for sign in text) if is_same else ""
        repeats = int(cell.get(f"{_TABLE}number-columns-repeated", 1))
        if error or _matters(code):
            yield from ((at, error, code) for at in range(column, column + repeats))
        column += repeats
