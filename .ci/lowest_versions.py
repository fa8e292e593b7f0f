"""Installs the lowest declared version of each dependency into a new folder, and runs commands there."""

import re
import shlex
import subprocess
import sys
import tomllib
import venv
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parent.parent
CONTRACTS = (
    "id;Geschlecht;age;term;premium_term;sum_insured;frequency;start\n"
    "A;m;40;30;20;100.000,00;12;01.04.2012\n"
    "B;x;40;30;20;100.000,00;12;01.04.2012\n"
)
ONE = "reference_calculator sex=male age=40 term=30 premium_term=20 sum_insured=100000 frequency=12"
MANY = "reference_calculator --contracts in.csv --rejects rejects.xlsx --values B,reserve --at 2025-12-31"
# Each command, its exit status, and a text that it prints.
COMMANDS = [
    ("--help", 0, "financeability"),
    ("run --help", 0, "--partition-size N"),
    ("project endowment --contracts in.csv", 2, "Missing option '--basis'."),
    ("run", 2, "Missing argument"),
    (f"run {ONE}", 0, "4,226.00"),
    (f"run {MANY} --totals", 0, "4,226.00"),
    (f"run {MANY} --format csv --csv-style german", 0, ";4226,00"),
    (f"run {MANY} --output out.parquet --manifest run.json", 0, "1 calculated, 1 rejected"),
    ("run reference_calculator --contracts rejects.xlsx", 2, "'x' is not a choice"),
    (f"grid {ONE.replace('age=40', 'age=39..41')} --values B", 0, "4,226.00"),
    ("diff endowment endowment --contracts examples/portfolio.csv", 0, "mean the same"),
    ("project examples/with_profits --contracts examples/portfolio.csv --basis actual", 0, "premiums"),
    ("tables Austria", 0, "table("),
    ("new starter", 0, "Wrote"),
    ("fmt --check starter.tariff", 0, ""),
    ("check starter", 0, "proved"),
    ("report starter --output starter.html", 0, ""),
    ("workbook starter --output starter.xlsx", 0, ""),
    ("compile starter --output modules", 0, "Wrote"),
    ("lsp", 1, ""),
]


def lowest_pins() -> list[str]:
    project = tomllib.loads((CHECKOUT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    return [re.sub(r">=([^,]+).*", r"==\1", dependency) for dependency in project["dependencies"]]


def main(folder: Path) -> None:
    venv.create(folder / "venv")
    python = folder / "venv" / "bin" / "python"
    install = [sys.executable, "-m", "pip", "--python", python, "install", "--quiet", "--no-compile"]
    subprocess.run([*install, *lowest_pins()], check=True)
    (folder / "in.csv").write_text(CONTRACTS, encoding="utf-8")
    environment = {
        "PYTHONPATH": str(CHECKOUT),
        "TARIFFDSL_CACHE": str(folder / "cache"),
        "TARIFFDSL_DEBUG": "1",
    }
    failures = []
    for line, status, text in COMMANDS:
        arguments = [python, "-m", "tariffdsl", *shlex.split(line)]
        done = subprocess.run(
            arguments, input="", capture_output=True, text=True, cwd=folder, env=environment
        )
        printed = done.stdout + done.stderr
        if done.returncode != status or text not in printed or "Traceback" in printed:
            failures.append(f"tariffdsl {line} ended with {done.returncode}:\n{printed[-2000:]}")
    if failures:
        sys.exit("\n".join(failures))
    print(f"{len(COMMANDS)} commands work with {' '.join(lowest_pins())}")


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())
