"""The result of diff as text and as JSON."""

import json
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from tariffdsl.base.diagnostics import Span
from tariffdsl.base.figures import figure
from tariffdsl.base.text_layout import text_table
from tariffdsl.views.diff.effect import Effect, ValueEffect
from tariffdsl.views.diff.meaning import Change


def meaning_text(changes: Sequence[Change]) -> str:
    if not changes:
        return "The two tariffs mean the same.\n"
    lines = []
    for change in changes:
        lines.append(f"{change.kind} {change.subject}{change.detail and ': '}{change.detail}")
        for sign, spans in (("-", change.old), ("+", change.new)):
            lines += [f"  {sign} {span.one_line}   ({span.source.place}:{span.line})" for span in spans]
    return "\n".join(lines) + "\n"


def effect_text(effect: Effect) -> str:
    if not effect.values:
        return 'They show no value in common. Choose some with --values "OLD_NAME|NEW_NAME".\n'
    headers = ["value", "old", "new", "change", "in %", "contracts", "largest change", "at"]
    parts = [f"Effect on {effect.contracts:,} contract{'s' * (effect.contracts != 1)}, in total:\n"]
    parts.append(text_table(map(_row, effect.values), "lrrrrrrl", headers))
    parts += [
        f"Only the {side} tariff refuses {count:,} more, such as {first}\n"
        for side, (count, first) in effect.refused.items()
    ]
    return "".join(parts)


def _row(value: ValueEffect) -> list[str]:
    change = value.new - value.old
    share = f"{100 * change / abs(value.old):+.2f}%" if value.changed and abs(value.old) >= 0.005 else ""
    totals = [*(figure(x, value.unit) for x in (value.old, value.new, change)), share]
    largest = figure(value.largest, value.unit) if value.changed else ""
    return [
        value.name,
        *(totals if value.has_total else [""] * 4),
        f"{value.changed:,}",
        largest,
        value.largest_at,
    ]


def as_json(changes: Sequence[Change], effect: Effect) -> str:
    return json.dumps(as_record(changes, effect), ensure_ascii=False, indent=2) + "\n"


def as_record(changes: Sequence[Change], effect: Effect) -> dict[str, Any]:
    def statements(spans: Sequence[Span]) -> list[dict[str, str | int]]:
        return [{"file": span.source.place, "line": span.line, "text": span.one_line} for span in spans]

    return {
        "changes": [
            {
                "kind": x.kind,
                "subject": x.subject,
                "detail": x.detail,
                "old": statements(x.old),
                "new": statements(x.new),
            }
            for x in changes
        ],
        "contracts": effect.contracts,
        "values": [
            {
                key: None if key in ("old", "new") and not value.has_total else part
                for key, part in asdict(value).items()
                if key != "has_total"
            }
            for value in effect.values
        ],
        "refused": {
            side: {"contracts": count, "first": first} for side, (count, first) in effect.refused.items()
        },
    }
