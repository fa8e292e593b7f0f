"""Converts between the two grids. Month j ends j months after issue, so month 12k ends on anniversary k."""

from tariffdsl.base.limits import MAX_MONTHS, MAX_YEARS
from tariffdsl.model.build import const, mul, op, total
from tariffdsl.model.inequalities import linear_form
from tariffdsl.model.nodes import ONE, Node

TWELVE = const(12)


def most_steps(is_monthly: bool) -> int:
    return MAX_MONTHS if is_monthly else MAX_YEARS


def in_months(years: Node) -> Node:
    return mul(TWELVE, years)


def year_around(month: Node) -> Node:
    """The year in which the month lies."""
    return _in_years("ceil", month)


def completed_years(month: Node) -> Node:
    return _in_years("floor", month)


def ends_a_year(month: Node) -> Node:
    return op("=", month, in_months(year_around(month)))


def _in_years(rounding: str, month: Node) -> Node:
    form = linear_form(month)
    rest = form.pop(ONE, 0)
    if any(weight % 12 for weight in form.values()):
        return op(rounding, op("/", month, TWELVE))
    years = [mul(const(weight / 12), atom) for atom, weight in form.items()]
    return total([*years, op(rounding, op("/", const(rest), TWELVE))])
