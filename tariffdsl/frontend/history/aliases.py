"""A tariff tells the events its own names by lines like sum_insured = annual_annuity."""

from collections.abc import Mapping

from tariffdsl.frontend.loading import is_standard_library
from tariffdsl.model.nodes import Ref
from tariffdsl.model.tariff import Definition

EVENTS_LIBRARY = "lib/events.tariff"


def standing_behind(key: str, defined: Mapping[str, Definition]) -> str:
    """The name for which the tariff has made this one another, or else this one."""
    value = defined.get(key)
    if value is None or value.parameters or is_standard_library(value.span.source):
        return key
    return value.body.name if isinstance(value.body, Ref) and not value.body.arguments else key
