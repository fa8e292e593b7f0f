"""Reads a table from text, as a tariff would."""

from tariffdsl.base.files import Files
from tariffdsl.io.tables.catalogue import file_table
from tariffdsl.io.tables.figures import Request


def read(folder, text, *labels, number=None, keys=()):
    path = folder / "q.csv"
    path.write_text(text, encoding="utf-8")
    return file_table(path, Request(labels, number, keys), Files())


def by_key(figures):
    return {keys[0] if len(keys) == 1 else keys: float(value) for keys, value in figures.values.items()}
