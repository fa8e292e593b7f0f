"""What a program can rely on in a command's outcome. The recording and the tests both see it through here."""

import csv
import io
import json
import shlex
from itertools import pairwise
from pathlib import Path
from xml.etree import ElementTree

import polars as pl
from support import command

# Stands for a field that must be there, whatever it holds.
ANY = "*"

# Wording, places in libraries, sample sizes, versions, and hashes of what tariffdsl ships or writes.
FREE_FIELDS = {
    "check": {"title", "file", "line", "citation", "contracts", "coverage", "details", "residual", "proof"}
    | {"errors", "waiver", "inputs", "m", "explanation", "gap"},
    "explain": {"description", "place", "written", "formula", "numbers", "parts"},
    "run": {"tariffdsl", "created", "notes", "rejected_because"},
}
WRITING_OPTIONS = ("--output", "--manifest", "--rejects")


def observe(line):
    """Runs a command line in the working folder."""
    arguments = shlex.split(line)
    options = dict(pairwise(arguments))
    free = FREE_FIELDS.get(arguments[0], set())
    outcome = command(*arguments)
    seen = {"status": outcome.status}
    if outcome.stdout and "--format" in options:
        seen["printed"] = _freed(_parsed(outcome.stdout, options["--format"]), free)
    for option in WRITING_OPTIONS:
        if option in options and Path(options[option]).is_file():
            seen[option] = _freed(_written(Path(options[option]), arguments[0]), free)
    if arguments[0] == "check" and options.get("--format") == "json" and "printed" in seen:
        _key_findings(seen["printed"], json.loads(outcome.stdout))
    if "--manifest" in seen:
        _free_hashes(seen["--manifest"])
    return seen, outcome.stderr


def _parsed(text, form):
    if form == "json":
        return json.loads(text)
    if form == "junit":
        root = ElementTree.fromstring(text)
        return {element.tag: dict.fromkeys(element.attrib, ANY) for element in root.iter()}
    separator = ";" if text.startswith("\ufeff") else ","
    header, *rows = csv.reader(io.StringIO(text), delimiter=separator)
    return _table({name: [_cell(name, row[place]) for row in rows] for place, name in enumerate(header)})


def _table(columns):
    return {"order of columns": list(columns), **columns}


def _cell(column, text):
    try:
        return text if column == "id" else float(text)
    except ValueError:
        return text


def _written(path, command_name):
    if command_name in ("report", "workbook"):
        return ANY
    if path.suffix in (".parquet", ".xlsx"):
        frame = pl.read_parquet(path) if path.suffix == ".parquet" else pl.read_excel(path, engine="openpyxl")
        return _table(frame.to_dict(as_series=False))
    return _parsed(path.read_text(encoding="utf-8"), path.suffix[1:])


def _freed(data, free):
    if isinstance(data, dict):
        return {key: ANY if key in free else _freed(part, free) for key, part in data.items()}
    return [_freed(part, free) for part in data] if isinstance(data, list) else data


def _key_findings(report, original):
    """New checks may come between the findings, and what was only tested may be proved."""
    for tariff, whole in zip(report["tariffs"], original["tariffs"], strict=True):
        names = [finding["name"] or finding["title"] for finding in whole["findings"]]
        tariff["findings"] = dict(zip(names, tariff["findings"], strict=True))
        for finding in tariff["findings"].values():
            if finding["verdict"] in ("holds", "proved"):
                finding["verdict"] = "holds or proved"


def _free_hashes(manifest):
    """Only the hashes of the user's own inputs stay."""
    for tariff in manifest["tariffs"]:
        tariff["module_sha256"] = ANY
        tariff["sources"] = [entry for entry in tariff["sources"] if Path(entry["file"]).is_file()]
    for key in ("output", "rejects"):
        if manifest[key]:
            manifest[key]["sha256"] = ANY
