"""Finds tables: by SOA id among those that pymort installs, and by file name."""

import html
import re
from collections.abc import Iterator, Sequence
from importlib.util import find_spec
from pathlib import Path

from tariffdsl.base.diagnostics import error
from tariffdsl.base.files import Files
from tariffdsl.base.limits import MAX_TABLE_BYTES
from tariffdsl.io.tables.one_key import read_column
from tariffdsl.io.tables.select import SelectTable
from tariffdsl.io.tables.table_files import table_rows
from tariffdsl.io.tables.two_keys import LongTable, read_long_column
from tariffdsl.io.tables.xtbml import read_xtbml
from tariffdsl.model.table import Table

_XML_SUFFIXES = (".xml", ".xtbml")


def _installed_folder() -> Path:
    # Importing pymort would load pandas; only its files are needed.
    spec = find_spec("pymort")
    if spec is None or spec.origin is None:
        raise error("the SOA tables are not installed", "Run: pip install pymort")
    return Path(spec.origin).parent / "table_xml"


def installed_table(identity: int, part: int | None, files: Files) -> Table | SelectTable:
    path = files.find([_installed_folder() / f"t{identity}.xml"])
    if path is None:
        raise error(f"no installed table has the SOA id {identity}", "Search with: tariffdsl tables WORDS")
    return read_xtbml(files.read(path, MAX_TABLE_BYTES), f"SOA {identity}", part)


def installed_titles() -> Iterator[tuple[int, str, str]]:
    """The id and name of each installed table, and its keywords: kind and country."""
    for path in sorted(_installed_folder().glob("t*.xml"), key=lambda path: int(path.stem[1:])):
        text = path.read_text(encoding="utf-8-sig", errors="replace").partition("<Values>")[0]
        keywords = dict.fromkeys(_texts(text, "ContentType") + _texts(text, "Nation"))
        yield int(path.stem[1:]), " ".join(_texts(text, "TableName")), ", ".join(keywords)


def _texts(xml: str, tag: str) -> list[str]:
    return [" ".join(html.unescape(text).split()) for text in re.findall(f"<{tag}[^>]*>([^<]*)<", xml)]


def file_table(
    name: str, headings: Sequence[str], number: int | None, beside: Path, files: Files
) -> Table | SelectTable:
    columns = f" It needs a column of ages, and one headed {', '.join(headings)}." if headings else ""
    path = _find(name, beside, files, columns)
    content = files.read(path, MAX_TABLE_BYTES)
    if path.suffix.lower() not in _XML_SUFFIXES:
        return read_column(*table_rows(content, path.name, headings), number)
    if headings:
        raise error(f"{name} is XTbML and has no headings", "Leave them out, or give the table's number.")
    return read_xtbml(content, path.name, number)


def long_file_table(
    name: str, headings: Sequence[str], number: int | None, beside: Path, files: Files
) -> LongTable:
    path = _find(name, beside, files, "")
    if path.suffix.lower() in _XML_SUFFIXES:
        raise error(f"{name} is XTbML and has no second key", "Save the table as CSV.")
    return read_long_column(*table_rows(files.read(path, MAX_TABLE_BYTES), path.name, headings), number)


def _find(name: str, beside: Path, files: Files, advice: str) -> Path:
    """The file in the --tables folder or, failing that, in the folder `beside`."""
    relative = Path(name.replace("\\", "/"))
    folders = [beside] if files.table_folder is None else [files.table_folder, beside]
    path = files.find([folder / relative for folder in folders])
    if path is None:
        raise error(
            f"the table file {name} was not found",
            f"Put it in a folder and give that with --tables, or put it beside the tariff.{advice}",
        )
    return path
