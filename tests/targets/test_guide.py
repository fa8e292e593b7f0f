"""Runs the programs of docs/guides/downstream.md. In their output, ... stands for any text."""

import re
import shlex
import shutil

import pytest
from downstream import run
from support import ROOT, command

GUIDE = (ROOT / "docs" / "guides" / "downstream.md").read_text(encoding="utf-8")
BLOCKS = re.findall(r"^```(\w+) ?(\S*)\n(.*?)^```", GUIDE, re.MULTILINE | re.DOTALL)


def test_the_examples_print_what_the_guide_says(tmp_path, monkeypatch):
    if missing := [program for program in ("cc", "javac", "cobc") if not shutil.which(program)]:
        pytest.skip(f"not installed: {', '.join(missing)}")
    monkeypatch.chdir(tmp_path)
    programs = 0
    for kind, name, text in BLOCKS:
        if name:
            (tmp_path / name).write_text(text, encoding="utf-8")
        for line, expected in re.findall(r"^\$ (.*)\n((?:[^$].*\n)*)", text, re.MULTILINE):
            if kind == "console":
                assert command(*shlex.split(line)[1:]).status == 0
                continue
            outcome, programs = run("sh", "-c", line), programs + 1
            assert outcome.status == 0, outcome.stderr
            assert re.fullmatch(".*".join(map(re.escape, expected.split("..."))), outcome.stdout), line
    assert programs == 6
