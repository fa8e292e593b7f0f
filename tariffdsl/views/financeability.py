"""The test of financeability as text and as a record for JSON."""

from typing import Any

from tariffdsl.base.figures import figure
from tariffdsl.base.text_layout import text_table
from tariffdsl.workflows.company.financeability import HIGHEST_SEARCHED, Outcome
from tariffdsl.workflows.company.financing import FIGURES, Findings


def as_record(findings: Findings) -> dict[str, Any]:
    def verdict(outcome: Outcome) -> dict[str, object]:
        deficit = findings.deficit(outcome)
        return {
            "financeable": outcome.is_financeable,
            "margin": outcome.margin,
            "first_negative_year": deficit,
        }

    outcome = findings.outcome
    return {
        **verdict(outcome),
        "highest_declared_rate": findings.highest_rate,
        **{name: findings.company[name] for name in FIGURES},
        "calculated_liabilities": findings.calculated_liabilities,
        "relative_result": outcome.relative_result,
        "income_value": outcome.income_value,
        "outgo_value": outcome.outgo_value,
        "sensitivities": [
            {"assumption": name, "change": change, **verdict(found)}
            for name, change, found in findings.sensitivities
        ],
        "years": findings.years().to_dicts(),
    }


def as_text(findings: Findings) -> str:
    outcome, company = findings.outcome, findings.company
    figures = [
        ("Interest by Hardy", figure(company["hardy_interest"], "rate"), "Istzins, i0"),
        ("Zillmer premiums", figure(outcome.flows.premiums[0], "money"), "of the first year, P0"),
        ("Relative result", figure(outcome.relative_result, "rate"), "k0"),
        ("", "", ""),
        ("Existing assets", figure(company["existing_assets"], "money"), "Vorhandenes Vermögen, V0"),
        ("+ Value of income", figure(outcome.income_value, "money"), "Erträge"),
        ("- Value of benefits", figure(outcome.outgo_value, "money"), "Aufwendungen, with surplus"),
        ("= Margin", figure(outcome.margin, "money"), ""),
        ("", "", ""),
        ("First year with negative assets", str(findings.deficit(outcome) or "none"), ""),
    ]
    if findings.has_declaration:
        figures.append(("Highest financeable declared rate", _highest(findings.highest_rate), ""))
    rows = [
        (
            f"{name} {change * 100:+g}{' pp' if name == 'interest' else '%'}",
            figure(found.margin, "money"),
            "yes" if found.is_financeable else "no",
            str(findings.deficit(found) or "none"),
        )
        for name, change, found in findings.sensitivities
    ]
    table = text_table(rows, "lrrr", ["sensitivity", "margin", "financeable", "first negative year"])
    verdict = f"The declaration is {'' if outcome.is_financeable else 'NOT '}financeable.\n"
    return "\n".join([text_table(figures, "lrl"), table, verdict])


def _highest(rate: float | None) -> str:
    if rate is None:
        return "none"
    return f"{rate:.2%} or more" if rate >= HIGHEST_SEARCHED else f"{rate:.2%}"
