"""The check that every tariff gets: each solved value satisfies its equation."""

from collections.abc import Iterator
from dataclasses import dataclass

from tariffdsl.model import units
from tariffdsl.model.nodes import ONE, ZERO, Op, Ref, Solution
from tariffdsl.model.tariff import Check, Claim, Model
from tariffdsl.model.walk import apply


@dataclass(frozen=True)
class System:
    unknowns: tuple[str, ...]
    check: Check


def systems(model: Model) -> Iterator[System]:
    """Read from the model before it is solved, so that the check owes nothing to the solver."""
    by_equations: dict[object, dict[int, str]] = {}
    for key, definition in model.definitions.items():
        if isinstance(definition.body, Solution) and not definition.origin:
            by_equations.setdefault(definition.body.residuals, {})[definition.body.index] = key
    for by_index in by_equations.values():
        unknowns = [model.definitions[by_index[index]] for index in sorted(by_index)]
        solution, span = unknowns[0].body, unknowns[0].span
        assert isinstance(solution, Solution)
        if len(unknowns) < len(solution.searches):
            continue  # Nothing needs the others, so the model has dropped them.
        claims = []
        for residual in solution.residuals:
            filled = apply(residual, *(Ref(unknown.key, ()) for unknown in unknowns))
            sides = filled.operands if isinstance(filled, Op) and filled.operator == "-" else (filled, ZERO)
            claims.append(Claim(span, ONE, "=", sides[0], sides[1], units.MONEY))
        names = " and ".join(unknown.name for unknown in unknowns)
        title = f"{names} {'satisfies its equation' if len(unknowns) == 1 else 'satisfy their equations'}"
        check = Check(f"solve_{unknowns[0].name}", title, span, tuple(claims))
        yield System(tuple(unknown.key for unknown in unknowns), check)
