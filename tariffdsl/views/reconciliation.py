"""A reconciliation as text, JSON and JUnit XML."""

import json
from dataclasses import asdict
from xml.etree import ElementTree

import polars as pl

from tariffdsl.base.figures import figure
from tariffdsl.base.text_layout import text_table
from tariffdsl.io.results.junit import junit_document
from tariffdsl.workflows.reconciliation.comparing import Reconciliation, ValueTotals

_MOST_LISTED = 100
# Shown to the cent, a difference below this would seem to be within the tolerance.
_ROUNDS_TO_A_CENT = 0.015


def as_text(result: Reconciliation) -> str:
    parts = [f"{result.file}: {_verdict(result)}\n"]
    if result.differing:
        parts.append(_listing(result, result.differences))
    headers = ["value", "column", "tolerance", "compared", "differing", "system", "tariff", "difference"]
    parts.append(text_table(map(_totals_row, result.totals), "llrrrrrr", headers))
    if result.differing:
        parts.append(_clusters(result))
    return "\n".join(parts)


def as_json(result: Reconciliation) -> str:
    content = {
        **{"ok": result.agrees, "file": result.file, "contracts": result.contracts},
        **{"differing": result.differing, "rejected": result.rejected},
        "totals": total_records(result),
        "clusters": [asdict(cluster) for cluster in result.clusters],
        "differences": result.differences.to_dicts(),
    }
    return json.dumps(content, ensure_ascii=False, indent=2) + "\n"


def total_records(result: Reconciliation) -> list[dict[str, object]]:
    return [
        {
            **asdict(total),
            "value": total.value.name,
            "column": total.value.header,
            "tolerance": total.value.tolerance,
        }
        for total in result.totals
    ]


def as_junit(result: Reconciliation) -> str:
    root = ElementTree.Element("testsuites", name="tariffdsl reconcile")
    suite = ElementTree.SubElement(root, "testsuite", name=result.file)
    for total in result.totals:
        case = ElementTree.SubElement(suite, "testcase", classname="reconcile", name=total.value.name)
        if total.differing:
            own = result.differences.filter(pl.col("value") == total.value.name)
            share = f"{total.differing:,} of {total.compared:,} contracts"
            message = f"{share} differ by more than {total.value.tolerance:g}"
            ElementTree.SubElement(
                case, "failure", message=message
            ).text = f"{_listing(result, own)}\n{_clusters(result)}"
        elif not total.compared:
            ElementTree.SubElement(case, "failure", message="no contract has this value")
    if result.rejected:
        case = ElementTree.SubElement(suite, "testcase", classname="reconcile", name="every row is usable")
        ElementTree.SubElement(case, "failure", message=f"{result.rejected:,} rows were rejected")
    return junit_document(root)


def _verdict(result: Reconciliation) -> str:
    if result.agrees:
        return f"all {result.contracts:,} contracts agree"
    findings = [f"{result.differing:,} of {result.contracts:,} contracts differ"]
    findings += [f"{result.rejected:,} more could not be compared"] if result.rejected else []
    findings += [f"no contract has {total.value.name}" for total in result.totals if not total.compared]
    return "; ".join(findings)


def _listing(result: Reconciliation, differences: pl.DataFrame) -> str:
    units = {total.value.name: total.value.unit for total in result.totals}

    def shown(name: str, row: dict[str, str | float | None]) -> str:
        cell = row[name]
        if isinstance(cell, float) and name == "difference" and abs(cell) < _ROUNDS_TO_A_CENT:
            return f"{cell:.3g}"
        if isinstance(cell, float):
            return figure(cell, "number" if name == "m" else units[str(row["value"])])
        return "empty" if cell is None and name != "m" else str("" if cell is None else cell)

    headers = differences.columns
    rows = ([shown(name, row) for name in headers] for row in differences.head(_MOST_LISTED).to_dicts())
    listing = text_table(rows, "".join("l" if name in ("id", "value") else "r" for name in headers), headers)
    more = differences.height - _MOST_LISTED
    return listing + (
        f"... and {more:,} smaller differences; --output FILE.csv lists all\n" if more > 0 else ""
    )


def _totals_row(total: ValueTotals) -> list[str]:
    value = total.value
    sums = (total.system, total.tariff, total.system - total.tariff)
    return [
        *(value.name, value.header, f"{value.tolerance:g}", f"{total.compared:,}", f"{total.differing:,}"),
        *("" if value.unit == "rate" else figure(amount, value.unit) for amount in sums),
    ]


def _clusters(result: Reconciliation) -> str:
    if result.differing == result.contracts:
        return "Every contract differs. Check the tariff, its bases and --at.\n"
    if not result.clusters:
        return "The differences do not cluster on any input.\n"
    lines = [
        f"  {cluster.input} = {cluster.values}: {cluster.differing:,} of {cluster.contracts:,} "
        f"contracts differ, against {cluster.other_differing:,} of the other {cluster.other_contracts:,}\n"
        for cluster in result.clusters
    ]
    return "".join(["The differences cluster on:\n", *lines])
