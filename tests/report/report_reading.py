"""Reads a report as a person would: its text, and its formulas in a linear spelling."""

import re
from html.parser import HTMLParser
from xml.etree.ElementTree import Element, TreeBuilder

from tariffdsl.verify.checks.findings import Report
from tariffdsl.views.report.page import Description
from tariffdsl.views.report.subject import Subject

_VOID = ("meta", "link", "wbr")
_SCRIPTS = {"msub": "_", "msup": "^", "msubsup": "_^", "munder": "_", "munderover": "_^"}


class _Parser(HTMLParser):
    def __init__(self):
        super().__init__()
        self.builder = TreeBuilder()

    def handle_starttag(self, tag, attributes):
        self.builder.start(tag, dict(attributes))
        if tag in _VOID:
            self.builder.end(tag)

    def handle_endtag(self, tag):
        assert self.builder.end(tag).tag == tag

    def handle_data(self, data):
        self.builder.data(data)


def parsed(html) -> Element:
    parser = _Parser()
    parser.feed(html)
    return parser.builder.close()


def unchecked_html(path, *assignments, language="en", settings=()):
    """Without the checks, which take most of the time."""
    description = Description(Subject(path, None, settings), assignments, language)
    return description.html(Report("", "", "0 contracts: none"))


def unchecked_page(*arguments, **options):
    return parsed(unchecked_html(*arguments, **options))


def spelled(element):
    """a_{b}^{c} for indices, {a}/{b} for a fraction, and n⌉ for the actuarial angle."""
    parts = [spelled(child) + (child.tail or "") for child in element]
    if element.tag in _SCRIPTS:
        return parts[0] + "".join(
            f"{x}{{{part}}}" for x, part in zip(_SCRIPTS[element.tag], parts[1:], strict=True)
        )
    if element.tag == "mfrac":
        return "{{{}}}/{{{}}}".format(*parts)
    after = (
        "⌉"
        if element.get("class") == "angle"
        else " "
        if element.tag in ("td", "th", "mtd", "mspace")
        else ""
    )
    return "" if element.tag == "style" else (element.text or "") + "".join(parts) + after


def text_of(element):
    return re.sub(r"\s+", " ", spelled(element)).strip()


def part(page, identity):
    return page.find(f".//*[@id='{identity}']")


def formulas(page):
    """Without spaces."""
    return [text_of(element).replace(" ", "") for element in page.iterfind(".//div[@class='formula']")]


def rows(element):
    return [text_of(row) for row in element.iter("tr")]
