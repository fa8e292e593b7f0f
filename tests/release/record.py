"""Freezes a release: python tests/release/record.py CHECKOUT

CHECKOUT holds the source of the released commit. This rewrites files/ and recorded/ from it, using its code.
"""

import contextlib
import csv
import json
import os
import re
import shlex
import shutil
import sys
import tempfile
from pathlib import Path

HERE = Path(__file__).resolve().parent
CHECKOUT = Path(sys.argv[1]).resolve()
sys.path[1:1] = [str(CHECKOUT), str(CHECKOUT / "tests")]

import numpy as np  # noqa: E402
import release_surface  # noqa: E402
import test_docs as manual  # noqa: E402
from release_observing import observe  # noqa: E402

import tariffdsl  # noqa: E402

FULL_PRECISION = dict.fromkeys(("run", "project", "grid", "solve"), "csv") | dict.fromkeys(
    ("check", "reconcile", "financeability", "allocate", "explain", "diff"), "json"
)
# These take seconds each, and cheaper commands show the same.
TOO_SLOW = ("workbook endowment", "diff endowment", "check savings.tariff", "report reference_calculator")
# Relatives of the other tariffs, which are valued at anniversaries only.
ANNIVERSARIES_ONLY = re.compile(r"commission_(?!matched)|endowment(_yields)?$|term|whole_life")
# What the manual's examples leave out.
FURTHER_COMMANDS = {
    "README": ["compile savings.tariff --output modules"],
    "checks": ["check savings.tariff term=3 capital=2000 --format json"],
    "language": ["check checked.tariff term=2 --format junit", "report toy --lang de --output toy.html"],
    "explaining": ["diff endowment cheaper sex=male sum_insured=100000 age=30 term=10,20 --format json"],
    "commands": [
        "run reference_calculator --contracts contracts.csv --at 3 --values B "
        "--format csv --csv-style german",
        "run reference_calculator --contracts contracts.csv --at 3 --values B,reserve --totals --format json",
    ],
    "reconciliation": [
        f"reconcile reference_calculator --contracts extract.csv --column reserve=DK {options}"
        for options in ("--format csv", "--format junit", "--tolerance 100 --format json")
    ],
    "company": [
        "allocate examples/company --format json",
        "allocate books --contributions parts.csv --format csv",
    ],
    "projection": ["project hand --contracts two.csv --basis actual --at 1 --format json"],
}
FURTHER_ON_TARIFFS = {
    "endowment_with_profits": [
        "project with_profits --contracts portfolio.csv --basis actual --at 2025-12-31 --format csv --values "
        "contracts,death_benefits,lapse_benefits,bonuses,reserve,dividend_account,total_profit,dividend",
        "allocate company --format json",
    ]
}


def freeze_page(page):
    folder, lines, python = HERE / "files" / page.stem, [], ""
    for block in manual.blocks(page):
        match block.words:
            case ["tariff" | "csv", name, *_]:
                assert not (folder / name).exists(), f"{block} writes {name} again"
                write(folder / name, block.text)
            case ["console", *_]:
                lines += re.findall(r"^\$ tariffdsl (.*)", block.text.replace("\\\n", " "), re.MULTILINE)
            case ["pycon", *_]:
                python += block.text.replace("premium_term = 35 must be at most 30", "...") + "\n"
    if python:
        write(folder / "session.pycon", python)
    lines = [at_full_precision(shlex.split(line, comments=True)) for line in lines]
    unused = [path.name for path in sorted(folder.glob("*.tariff")) if path.stem not in " ".join(lines)]
    lines += [f"compile {name} --output modules" for name in unused if not is_library(folder / name)]
    return [line for line in lines if not line.startswith(TOO_SLOW)] + FURTHER_COMMANDS.get(page.stem, [])


def is_library(path):
    return manual.parse(path.read_text(encoding="utf-8")).header.is_library


def at_full_precision(words):
    if words[0] in FULL_PRECISION and not {"--format", "--output"} & set(words):
        words += ["--format", FULL_PRECISION[words[0]]]
    return shlex.join(words)


def freeze_tariff(path):
    folder, name = HERE / "files" / "tariffs", path.stem
    shutil.copy(path, folder)
    tariff = tariffdsl.load(path)
    values = [output.name for output in tariff.TARIFF.outputs]
    cases = CHECKOUT / "tests" / "cases" / name / "contracts.csv"
    text = cases.read_text() if cases.exists() else "id,age,capital\n1,65,100000\n2,80,20000\n"
    contracts = list(csv.DictReader(text.splitlines()))[:3]
    anniversaries, in_force = [], []
    for contract, start in zip(contracts, ("2012-04-01", "2015-01-01", "2019-11-15"), strict=False):
        inputs = {key: cell if key in ("id", "sex") else float(cell) for key, cell in contract.items()}
        last = max(np.size(result) for result in tariff.calculate(values, **inputs).values()) - 1
        anniversaries += [contract | {"elapsed": m} for m in sorted({0, 1, last // 2, last - 1, last})]
        if last > 8:
            in_force.append(contract | {"start": contract.get("start_year", start[:4]) + start[4:]})
    write_csv(folder / f"{name}_anniversaries.csv", anniversaries)
    # The first contract again, in the years on either side of each anniversary at which its values jump.
    jumps = [int(contracts[0][key]) for key in ("deferral", "waiver_year") if key in contracts[0]]
    if "start_year" not in contracts[0]:
        in_force += [
            contracts[0] | {"id": f"at {m}", "start": f"{2020 - m}-04-01"}
            for jump in jumps
            for m in (jump - 1, jump)
        ]
    every_value = f"--format csv --values {','.join(values)}"
    lines = [f"run {name} --contracts {name}_anniversaries.csv --at elapsed {every_value}"]
    if not ANNIVERSARIES_ONLY.match(name):
        write_csv(folder / f"{name}_in_force.csv", in_force)
        dated = f"{name} --contracts {name}_in_force.csv --at 2020-12-31"
        lines += [f"run {dated} {every_value}", f"project {dated} --basis pricing --format csv"]
    return [*lines, f"compile {name} --output modules", *FURTHER_ON_TARIFFS.get(name, [])]


def record(name, folder, lines):
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        if (HERE / "files" / folder).exists():
            shutil.copytree(HERE / "files" / folder, ".", dirs_exist_ok=True)
        outcomes = {}
        for number, line in enumerate(lines, 1):
            seen, messages = observe(line)
            outcomes[number] = {"command": line, **seen}
            if seen["status"] == 2:
                print(f"refused: {line[:100]}\n{messages}")
        if folder == "tariffs":
            outcomes["module"] = release_surface.module_functions(Path("modules", f"{name}.py"))
    write_json(
        HERE / "recorded" / ("tariffs" if folder == "tariffs" else "manual") / f"{name}.json", outcomes
    )


def write(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, encoding="utf-8", newline="\n")


def write_csv(path, rows):
    write(path, "".join(",".join(map(str, row)) + "\n" for row in (rows[0], *map(dict.values, rows))))


def write_json(path, data):
    write(path, laid_out(data) + "\n")


def laid_out(data, indent=""):
    """JSON with a line for each column or flat object, and numbers to twelve digits."""
    is_object = isinstance(data, dict)
    parts = list(data.values()) if is_object else data
    if not isinstance(parts, list):
        return f"{data:.12g}" if isinstance(data, float) else json.dumps(data, ensure_ascii=False)
    keys = [f"{laid_out(str(key))}: " for key in data] if is_object else [""] * len(parts)
    texts = [key + laid_out(part, indent + " ") for key, part in zip(keys, parts, strict=True)]
    if any(isinstance(part, dict | list) and part for part in parts):
        inner = ",".join(f"\n{indent} {text}" for text in texts) + f"\n{indent}"
    else:
        inner = ", ".join(texts)
    return f"{{{inner}}}" if is_object else f"[{inner}]"


def main():
    assert Path(tariffdsl.__file__).is_relative_to(CHECKOUT), "another tariffdsl was imported"
    for name in ("files", "recorded"):
        shutil.rmtree(HERE / name, ignore_errors=True)
    shutil.copytree(CHECKOUT / "tariffs" / "examples", HERE / "files" / "tariffs")
    tariffs = {path.stem: freeze_tariff(path) for path in sorted((CHECKOUT / "tariffs").glob("*.tariff"))}
    for name, lines in tariffs.items():
        record(name, "tariffs", lines)
    for page in manual.PAGES:
        if lines := freeze_page(page):
            record(page.stem, page.stem, lines)
    surface = {
        "commands": release_surface.commands(),
        "built-in functions": sorted(manual.BUILTINS),
        "exports": tariffdsl.__all__,
        "parameters of load": release_surface.parameters(tariffdsl.load),
        "bundled files": release_surface.bundled_files(),
    }
    write_json(HERE / "recorded" / "surface.json", surface)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as cache:
        os.environ["TARIFFDSL_CACHE"] = cache
        main()
