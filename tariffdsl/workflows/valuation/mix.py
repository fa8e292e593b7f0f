"""The argument TARIFF of a portfolio: one tariff, a list of them, or a folder."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import polars as pl
from numpy.typing import NDArray

from tariffdsl.base.diagnostics import error
from tariffdsl.base.files import TARIFFS, is_file, locate_example, locate_tariff
from tariffdsl.base.overwriting import protect
from tariffdsl.base.spelling import suggestion
from tariffdsl.io.contracts.batch import Batch, Problem
from tariffdsl.io.contracts.reading import Portfolio, open_portfolio
from tariffdsl.workflows.valuation.job import Job

TARIFF_NAMES = ("tariff", "Tarif", "Tarifname", "Tarifbezeichnung")


@dataclass(frozen=True)
class Mix:
    """`codes` maps the cells of the tariff column, in lower case, to `paths`. A single tariff has none."""

    paths: tuple[Path, ...]
    codes: dict[str, int]
    known: tuple[str, ...] = ()

    def positions(self, batch: Batch, header: str) -> tuple[NDArray[np.int64], dict[int, Problem]]:
        """Each contract's tariff."""
        texts = batch.texts(header)
        found = (
            texts.str.to_lowercase().replace_strict(self.codes, default=-1, return_dtype=pl.Int64).to_numpy()
        )
        unknown = np.flatnonzero(found < 0)
        cells = texts.gather(unknown).to_list()
        problems = {cell: Problem(header, self._reason(cell)) for cell in set(cells)}
        return found, {
            position: problems[cell] for position, cell in zip(unknown.tolist(), cells, strict=True)
        }

    def _reason(self, cell: str) -> str:
        remedy = suggestion(cell, self.known, f"The tariffs are: {', '.join(self.known)}")
        return f"there is no tariff '{cell}'. {remedy}" if cell else f"the cell is empty. {remedy}"


def read_mix(job: Job) -> Mix:
    reference = job.tariff
    named = _named_tariffs(job.listed_tariffs or _listed(reference))
    if not named:
        return Mix((locate_tariff(reference),), {})
    for _, path in named:
        protect(path)
    by_code = {code.lower(): path for code, path in named}
    if len(by_code) < len(named):
        raise error(f"two tariffs in {reference} have the same name", "Tell them apart with CODE=TARIFF.")
    portfolio = open_portfolio(job.contracts, [], job.dialect, TARIFF_NAMES)
    header = tariff_column(portfolio)
    in_file = {
        cell for batch in portfolio.batches() for cell in batch.texts(header).str.to_lowercase().unique()
    }
    # Only these are compiled, since a folder may hold many more.
    used = {code: path for code, path in by_code.items() if code in in_file}
    known = tuple(code for code, _ in named)
    if not used:
        raise error(
            f"the column '{header}' of {portfolio.path} names none of the tariffs {', '.join(known)}",
            "Say which tariff each of its codes stands for: CODE=TARIFF,CODE=TARIFF",
        )
    paths = tuple(dict.fromkeys(used.values()))
    return Mix(paths, {code: paths.index(path) for code, path in used.items()}, known)


def tariff_column(portfolio: Portfolio) -> str:
    if header := portfolio.column_named(TARIFF_NAMES):
        return header
    raise error(
        f"{portfolio.path} does not say which tariff each contract has",
        "Add the column 'tariff' or 'Tarif', or name yours with --column tariff=HEADER.",
    )


def _listed(reference: str) -> list[tuple[str, str]]:
    """The codes and tariffs in A,B,CODE=C. A single tariff has none."""
    if any(map(is_file, (Path(reference), Path(f"{reference}.tariff"), TARIFFS / f"{reference}.tariff"))):
        return []
    if (folder := locate_example(Path(reference))).is_dir():
        return [("", str(folder))]
    if "," not in reference and "=" not in reference:
        return []
    items = filter(None, map(str.strip, reference.split(",")))
    parts = (("", "", item) if Path(item).is_dir() else item.rpartition("=") for item in items)
    return [(code.strip(), tariff.strip()) for code, _, tariff in parts]


def _named_tariffs(listed: Sequence[tuple[str, str]]) -> list[tuple[str, Path]]:
    named = []
    for code, tariff in listed:
        if not code and Path(tariff).is_dir():
            named += [(path.stem, path) for path in sorted(Path(tariff).glob("*.tariff"))]
        else:
            path = locate_tariff(tariff)
            named.append((code or path.stem, path))
    return named
