"""tariffdsl.explain"""

from typing import Any

from tariffdsl.api.arguments import File, Inputs, read_choice, read_whole
from tariffdsl.api.jobs import read_anniversary, read_job
from tariffdsl.api.keywords import BASES, command
from tariffdsl.views.explain.explanation import Explanation, explain_value


@command(*BASES)
def explain(
    tariff: File,
    value: str,
    inputs: Inputs = None,
    *,
    at: int | None = None,
    depth: int = 2,
    all_years: bool = False,
    format: str = "text",
    **keywords: Any,
) -> Explanation:
    """Shows how a value comes about: its formulas with the numbers filled in."""
    as_json = read_choice("--format", format, ("text", "json")) == "json"
    job, levels = read_job(tariff, inputs=inputs, **keywords), read_whole("--depth", depth, 0, 300)
    return explain_value(job, value, read_anniversary(at), levels, all_years, as_json)
