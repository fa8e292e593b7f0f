"""Runs the examples in README.md and docs/, each page from top to bottom in a folder of its own.

The words after a block's opening fence say what happens to it:

    tariff NAME.tariff   Is written to that file. It must compile (a library: parse), unless `bad` follows.
    csv NAME.csv         Is written to that file.
    tariff               Is a fragment, and must parse.
    console              Holds `$ tariffdsl ...` lines, each followed by its messages and then its results.
                         Runs of spaces count as one, a line `...` skips any lines, and a command without
                         lines is judged by its status alone: 0, or N if it ends in `# exit N`.
    pycon                Is a doctest. The blocks of a page share their variables.

Other blocks are not run.
"""

import doctest
import re
import shlex
import sys
import textwrap
from dataclasses import dataclass
from pathlib import Path

import pytest
import typer
from support import ROOT, command

from tariffdsl.base.diagnostics import Source, TariffError
from tariffdsl.cli.main import app
from tariffdsl.compiler.cache import compiled_source
from tariffdsl.frontend.builtins import BUILTINS
from tariffdsl.syntax.parser import parse_file

README = ROOT / "README.md"
PAGES = [README, *sorted((ROOT / "docs").rglob("*.md"))]
FENCED = re.compile(r"^( *)```(?P<info>[^\n`]*)\n(?P<text>.*?)^\1```$", re.MULTILINE | re.DOTALL)

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


@dataclass(frozen=True)
class Block:
    page: Path
    line: int
    words: list[str]
    text: str

    def __str__(self):
        return f"{self.page.name}:{self.line}"


def read(page):
    return page.read_text(encoding="utf-8")


def blocks(page):
    text = read(page)
    for match in FENCED.finditer(text):
        line = text.count("\n", 0, match.start()) + 1
        yield Block(page, line, match["info"].split() or [""], textwrap.dedent(match["text"]))


def parse(text):
    diagnostics = []
    file = parse_file(Source("block", "block", text), diagnostics)
    if diagnostics:
        raise TariffError(diagnostics)
    return file


def save(block):
    path = Path(block.words[1])
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(block.text, encoding="utf-8")
    return path


def try_tariff(block):
    try:
        if len(block.words) == 1:
            has_header = re.search(r"^(tariff|library) ", block.text, re.MULTILINE)
            parse(block.text if has_header else f"tariff fragment\n{block.text}")
            return
        path = save(block)
        if "bad" not in block.words and not parse(block.text).header.is_library:
            compiled_source(path, None, [])
    except TariffError as problem:
        pytest.fail(f"{block}:\n{problem}", pytrace=False)


def squeezed(text):
    return [" ".join(line.split()) for line in text.strip().splitlines()]


def fits(expected, actual):
    pattern = "".join(
        "(?:.*\n)*?" if line == "..." else f"{re.escape(line)}\n" for line in squeezed(expected)
    )
    return re.fullmatch(pattern, "".join(f"{line}\n" for line in squeezed(actual))) is not None


def try_commands(block):
    before, *sessions = re.split(r"^\$ ", block.text.replace("\\\n", " "), flags=re.MULTILINE)
    assert sessions and not before.strip(), f"{block}: a console block begins with '$ tariffdsl'"
    for session in sessions:
        line, _, expected = session.partition("\n")
        program, *arguments = shlex.split(line, comments=True)
        assert program == "tariffdsl", f"{block}: put other programs in an sh block"
        status = re.search(r"# exit (\d+)\s*$", line)
        outcome = command(*arguments)
        shown = outcome.stderr + outcome.stdout
        if outcome.status != (int(status[1]) if status else 0) or (
            expected.strip() and not fits(expected, shown)
        ):
            pytest.fail(
                f"{block}: $ {line}\nends with status {outcome.status} and prints\n{shown}", pytrace=False
            )


def try_python(block, variables):
    test = doctest.DocTestParser().get_doctest(block.text, {}, str(block), str(block.page), block.line)
    test.globs = variables
    report = []
    runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    if runner.run(test, out=report.append, clear_globs=False).failed:
        pytest.fail("".join(report), pytrace=False)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The working folder, from which a page can import the modules that it generates."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    before = set(sys.modules)
    yield tmp_path
    own = {path.stem for path in tmp_path.iterdir()}
    for name in set(sys.modules) - before:
        if name.partition(".")[0] in own:
            del sys.modules[name]


@each_page
@pytest.mark.usefixtures("folder")
def test_examples(page):
    variables = {}
    for block in blocks(page):
        match block.words:
            case ["tariff", *_]:
                try_tariff(block)
            case ["csv", _, *_]:
                save(block)
            case ["console", *_]:
                try_commands(block)
            case ["pycon", *_]:
                sys.path_importer_cache.pop(str(Path.cwd()), None)
                try_python(block, variables)


@pytest.mark.parametrize(
    ("expected", "verdict"),
    [
        ("a 1\nb 2\nc 3", True),
        ("...\nb   2\n...", True),
        ("a 1\n...\nb 2\nc 3", True),
        ("a 1\nb 2", False),
        ("...\nb 2.0\n...", False),
        ("...\nc 3\n...\na 1", False),
    ],
)
def test_output_is_compared_line_by_line(expected, verdict):
    assert fits(expected, " a  1\nb 2\nc 3\n") is verdict


def prose(page):
    return FENCED.sub("", read(page))


def anchors(page):
    headings = re.findall(r"^#+ (.*)$", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(page):
    targets = re.findall(r"\]\(([^)\s]+)\)", re.sub(r"`[^`\n]*`", "", prose(page)))
    return [target for target in targets if not re.match(r"[a-z]+:", target)]


@each_page
def test_links_resolve(page):
    def resolves(link):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        return target.exists() and (not anchor or target.suffix != ".md" or anchor in anchors(target))

    assert [link for link in links(page) if not resolves(link)] == []


def test_the_readme_lists_every_page():
    listed = {ROOT / link for link in links(README)}
    assert [page.name for page in PAGES[1:] if page not in listed] == []


def test_the_first_command_of_the_readme_prints_the_reference_premium():
    line = re.search(r"&& \.venv/bin/tariffdsl (.*)", read(README))
    assert "4,226.00" in command(*shlex.split(line[1])).stdout


def test_every_built_in_function_is_documented():
    text = "".join(map(read, PAGES))
    assert [name for name in BUILTINS if f"`{name}(" not in text] == []


def test_every_command_and_option_is_documented():
    text = "".join(map(read, PAGES))
    program = typer.main.get_command(app)
    words = [f"tariffdsl {name}" for name in program.commands]
    for part in (program, *program.commands.values()):
        words += [option for parameter in part.params for option in parameter.opts if option.startswith("--")]
    assert [word for word in words if not re.search(rf"{word}(?![\w-])", text)] == []
