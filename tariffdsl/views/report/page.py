"""Puts the page together."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup

from tariffdsl.backends.numpy.runtime.inputs import InputSpec
from tariffdsl.base.recursion_limit import deep_recursion
from tariffdsl.frontend.file_order import added_checks
from tariffdsl.verify.checks.findings import Report
from tariffdsl.verify.checks.specimen import Origin
from tariffdsl.version import __version__
from tariffdsl.views.report.chapters import Chapter
from tariffdsl.views.report.charts import Charts
from tariffdsl.views.report.drawing import draw, inline
from tariffdsl.views.report.language import Language
from tariffdsl.views.report.legend import legend
from tariffdsl.views.report.selection import shown_entries
from tariffdsl.views.report.subject import Subject
from tariffdsl.views.report.symbols import Symbols
from tariffdsl.views.report.verdicts import Verdicts
from tariffdsl.views.report.worked import WorkedContract

# Control characters, and those that would turn the text after them round.
_CONTROLS = re.compile("[\\x00-\\x09\\x0b-\\x1f\\x7f-\\x9f\\u202a-\\u202e\\u2066-\\u2069]")
_TEMPLATES = jinja2.Environment(
    loader=jinja2.FileSystemLoader(Path(__file__).parent / "templates"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    keep_trailing_newline=True,
)
# A long name may break after an underscore or a dot.
_TEMPLATES.filters["breakable"] = lambda name: (
    Markup.escape(name).replace("_", Markup("_<wbr>")).replace(".", Markup(".<wbr>"))
)


class Description:
    """All of a report but the checks, which take the longest."""

    def __init__(self, subject: Subject, assignments: Sequence[str] = (), language: str = "en") -> None:
        self.subject = subject
        with deep_recursion():
            entries = shown_entries(subject)
            added = added_checks(subject.namespace.file, subject.namespace.loader)
            sources = dict.fromkeys([*subject.sources(), *(check.span.source for check in added)])
            self.language = Language.for_sources(language, sources)
            used: set[str] = set()
            self.chapters = [
                Chapter(Symbols(subject, namespace, self.language, used), shown)
                for namespace, shown in entries.items()
            ]
            self.contract = WorkedContract(self.chapters[0], assignments)

    def held_inputs(self) -> list[tuple[InputSpec, Any]]:
        """`check` keeps an input without a range at its default. One that is given must be kept as given."""
        specimen = self.contract.specimen
        return [
            (spec, specimen.inputs[spec.name])
            for spec in self.contract.tariff.inputs
            if specimen.origins[spec.name] is Origin.GIVEN
            and spec.default
            and not (spec.low or spec.choices or spec.listed)
        ]

    def html(self, findings: Report) -> str:
        main, model = self.chapters[0], self.subject.reading.model
        with deep_recursion():
            charts = Charts(self.contract)
            drawings = [(chart, Markup(inline(draw(chart, self.language), chart.name))) for chart in charts]
            page = _TEMPLATES.get_template("report.html.jinja").render(
                _=self.language.phrase,
                language=self.language,
                model=model,
                main=main,
                others=self.chapters[1:],
                contract=self.contract,
                charts=drawings,
                yearly_tables=self.contract.tables(charts.drawn),
                verdicts=Verdicts(main, findings),
                held=[f"{x.name} = {self.contract.input_text(x, value)}" for x, value in self.held_inputs()],
                legend=lambda: legend(main.symbols),
                tables=self.subject.tables(),
                sources=sorted(set(self.subject.files.digests()), key=self._source_order),
                version=__version__,
            )
        return _CONTROLS.sub(" ", page)

    def _source_order(self, source: tuple[str, str]) -> tuple[bool, bool, tuple[str, str]]:
        return source[0] != self.subject.reading.model.span.source.label, source[0].startswith("lib/"), source
