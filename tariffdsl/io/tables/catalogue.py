"""Finds tables: by SOA id among those that pymort installs, and by file name."""

import html
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache
from importlib.util import find_spec
from pathlib import Path

from tariffdsl.base.diagnostics import error
from tariffdsl.base.files import Files
from tariffdsl.base.limits import MAX_TABLE_BYTES
from tariffdsl.io.cells.pages import unpacked
from tariffdsl.io.tables.figures import Figures, Request
from tariffdsl.io.tables.groups import LongTable, read_long_column
from tariffdsl.io.tables.reading import read_figures
from tariffdsl.io.tables.select import SelectTable
from tariffdsl.io.tables.soa_export import is_soa_export, read_soa_export
from tariffdsl.io.tables.table_files import table_rows
from tariffdsl.io.tables.xtbml import read_xtbml

_XML_SUFFIXES = {".xml", ".xtbml"}


def _installed_folder() -> Path:
    # Importing pymort would load pandas; only its files are needed.
    spec = find_spec("pymort")
    if spec is None or spec.origin is None:
        raise error("the SOA tables are not installed", "Run: pip install pymort")
    return Path(spec.origin).parent / "table_xml"


def installed_table(identity: int, part: int | None, files: Files) -> Figures | SelectTable:
    path = files.find([_installed_folder() / f"t{identity}.xml"])
    if path is None:
        raise error(f"no installed table has the SOA id {identity}", "Search with: tariffdsl tables WORDS")
    return read_xtbml(files.read(path, MAX_TABLE_BYTES), f"SOA {identity}").table(part)


def installed_titles() -> Iterator[tuple[int, str, str]]:
    """The id and name of each installed table, and its keywords: kind and country."""
    for path in sorted(_installed_folder().glob("t*.xml"), key=lambda path: int(path.stem[1:])):
        text = path.read_text(encoding="utf-8-sig", errors="replace").partition("<Values>")[0]
        keywords = dict.fromkeys(_texts(text, "ContentType") + _texts(text, "Nation"))
        yield int(path.stem[1:]), " ".join(_texts(text, "TableName")), ", ".join(keywords)


def _texts(xml: str, tag: str) -> list[str]:
    return [" ".join(html.unescape(text).split()) for text in re.findall(f"<{tag}[^>]*>([^<]*)<", xml)]


def file_table(path: Path, request: Request, files: Files) -> Figures | SelectTable:
    return _parsed(files.read(path, MAX_TABLE_BYTES), path, request)


# A function that reads a table does so anew wherever it is called.
@lru_cache(maxsize=16)
def _parsed(content: bytes, path: Path, request: Request) -> Figures | SelectTable:
    if _is_xml(path):
        if request.labels:
            remedy = "Leave them out, or give the table's number."
            raise error(f"{path.name} is XTbML and has no headings", remedy)
        return read_xtbml(unpacked(content, path.name), path.name).table(request.number)
    rows, place, labels = table_rows(content, path.name, request.labels)
    read = read_soa_export if is_soa_export(rows) else read_figures
    return read(rows, place, replace(request, labels=tuple(labels)))


def long_file_table(path: Path, request: Request, files: Files) -> LongTable:
    if _is_xml(path):
        remedy = "Name its keys instead, as in table(…, age: table_age, year: 2020)."
        raise error(f"{path.name} is XTbML, which 'on' does not read", remedy)
    rows = table_rows(files.read(path, MAX_TABLE_BYTES), path.name, request.labels)
    return read_long_column(*rows, request.number)


def _is_xml(path: Path) -> bool:
    """Also if it is packed, as t1.xml.gz is."""
    return not _XML_SUFFIXES.isdisjoint(suffix.lower() for suffix in path.suffixes[-2:])


def find_table_file(name: str, beside: Path, files: Files, headings: Sequence[str] = ()) -> Path:
    """The file in the --tables folder or, failing that, in the folder `beside`."""
    relative = Path(name.replace("\\", "/"))
    path = files.find([folder / relative for folder in table_folders(beside, files)])
    if path is None:
        columns = f" It needs a column of ages, and one headed {', '.join(headings)}." if headings else ""
        raise error(
            f"the table file {name} was not found",
            f"Put it in a folder and give that with --tables, or put it beside the tariff.{columns}",
        )
    return path


def table_folders(beside: Path, files: Files) -> list[Path]:
    return [beside] if files.table_folder is None else [files.table_folder, beside]
