"""A tariff as a close uses it: compiled with the library closing laid over it."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tariffdsl.base.files import Files
from tariffdsl.base.notes import note, tell_all
from tariffdsl.base.recursion_limit import deep_recursion
from tariffdsl.compiler.cache import compiled_source, kept
from tariffdsl.compiler.engines import variant_origin
from tariffdsl.compiler.execution import tariff_of
from tariffdsl.model.variant import Library, Own, Purpose, Value, Variant
from tariffdsl.workflows.closing.layout import ACCRUED, BROUGHT, HOLDINGS, PAID_BY_EVENTS, claim
from tariffdsl.workflows.valuation.job import Job
from tariffdsl.workflows.valuation.loading import Loaded


@dataclass(frozen=True)
class Closable:
    loaded: Loaded
    # The tariff's decrements and states.
    causes: tuple[str, ...]
    states: tuple[str, ...]


def output(name: str) -> str:
    """What the module calls one of the library's values. No tariff can have this name."""
    return f"the close's {name}"


def load_closable(job: Job, path: Path, surplus_uses: Sequence[str]) -> Closable:
    question = "closing", tuple(surplus_uses)
    causes, states, use = kept(
        path, job.tables, job.settings, question, lambda x: _facts(job, path, x, surplus_uses)
    )
    terms = {name: Library(f"closing_{name}") for name in (*HOLDINGS, *BROUGHT, *ACCRUED, PAID_BY_EVENTS)}
    terms |= {claim(cause): Library("closing_claim", (cause,)) for cause in causes}
    terms[claim("lapse")] = Library("closing_surrender")
    values = [Value(output(name), term) for name, term in terms.items()]
    variant = Variant(
        laid_over=("closing",),
        purposes=(Purpose("date"), *([Purpose("surplus_use", use)] if use else [])),
        is_apart=True,
        values=(*values, *([Value("projection_source", Own("pricing"))] if use else [])),
        outputs=tuple(value.name for value in values),
    )
    compiled = compiled_source(path, job.tables, job.settings, variant)
    tell_all(compiled.warnings)
    for text in compiled.notes:
        note(f"{path.stem} {text}")
    origin = variant_origin(path, job.tables, job.settings, compiled.digests, variant)
    return Closable(Loaded(path, compiled, tariff_of(compiled.source), origin), tuple(causes), tuple(states))


def _facts(job: Job, path: Path, files: Files, surplus_uses: Sequence[str]) -> Any:
    """The tariff's decrements, its states, and its use of surplus if it has one."""
    # A close that was kept starts without the compiler.
    from tariffdsl.workflows.projection.outline import Outline

    with deep_recursion():
        outline = Outline(path, files, job.settings)
        outline.require_yearly_flows("Close the other tariffs, and value this one with 'run --at DATE'.")
        use = outline.surplus_use(surplus_uses) if outline.offering("surplus_use") else None
        pricing = outline.basis("pricing")
        return list(outline.decrements(pricing)), outline.state_names(pricing), use
