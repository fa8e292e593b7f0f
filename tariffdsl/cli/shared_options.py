"""The options that several commands hand on as they are, by their keywords in the Python functions."""

import inspect
from collections.abc import Callable
from typing import Any, TypeVar

from tariffdsl.cli import options as o
from tariffdsl.cli import reading_options as r

Command = TypeVar("Command", bound=Callable[..., None])

# The keywords of `read_dialect`.
READING = {
    "column": r.ColumnOption,
    "code": r.CodeOption,
    "decimal": r.DecimalOption,
    "dates": r.DatesOption,
    "century_from": r.CenturyOption,
    "sheet": r.SheetOption,
    "encoding": r.EncodingOption,
    "sum_rows": r.SumRowsOption,
}
BASES = {"tables": o.Tables, "settings": o.Settings}
PORTFOLIO = {"at": o.At, "day_count": o.Days, **READING}
PARTITIONS = {"rejects": o.Rejects, "partition_size": o.PartitionSize, "engine": o.Engine}
SCENARIOS = {"scenarios": o.Scenarios, "quantiles": o.Quantiles, "chart": o.Chart}
ROWS = {"format": o.Format, "output": o.Output, "csv_style": o.Style}


def taking(*groups: dict[str, Any], **single: Any) -> Callable[[Command], Command]:
    """Shows Typer these options in place of the command's **options. Each is None unless it is given."""

    def add(command: Command) -> Command:
        signature = inspect.signature(command)
        own = [x for x in signature.parameters.values() if x.kind is not x.VAR_KEYWORD]
        added = [
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=option)
            for group in (single, *groups)
            for name, option in group.items()
        ]
        command.__annotations__.update({x.name: x.annotation for x in added})
        vars(command)["__signature__"] = signature.replace(parameters=[*own, *added])
        return command

    return add


def printing(options: dict[str, Any]) -> dict[str, Any]:
    """Without --output, a command prints what its function would return."""
    from tariffdsl.api.jobs import Stream

    return {**options, "output": options["output"] or Stream.STDOUT}
