"""The released tariffs and the commands of the released manual still give what the release gave.

files/ holds them as a user's own copies, so they run on today's standard library. record.py made files/ and
recorded/. Where a released result was wrong, release_corrections.py gives the right one.
"""

import doctest
import shutil
import sys
from pathlib import Path

import pytest
from release_comparing import HERE, RECORDED, differences, recording, takes_released_calls
from release_observing import observe
from release_surface import module_functions


def each_recording(folder):
    return pytest.mark.parametrize("name", sorted(path.stem for path in (RECORDED / folder).glob("*.json")))


@pytest.fixture
def enter(tmp_path, monkeypatch):
    """Works in a copy of a folder of files/."""

    def enter(folder):
        if (HERE / "files" / folder).is_dir():
            shutil.copytree(HERE / "files" / folder, tmp_path, dirs_exist_ok=True)
        monkeypatch.chdir(tmp_path)
        monkeypatch.syspath_prepend(tmp_path)

    yield enter
    for path in tmp_path.glob("*.py"):
        sys.modules.pop(path.stem, None)


def replay(name):
    report = []
    for number, released in recording(name).items():
        if number.isdigit():
            line = released.pop("command")
            seen, messages = observe(line)
            if found := list(differences(released, seen, f"{name}/{number}")):
                report += [f"$ tariffdsl {line:.200}", messages, f"{len(found)} differences:", *found[:30]]
    if report:
        pytest.fail("\n".join(report), pytrace=False)


@each_recording("tariffs")
def test_released_tariff(name, enter):
    enter("tariffs")
    replay(f"tariffs/{name}")
    groups = module_functions(Path("modules", f"{name}.py"))
    today = {function: parameters for parameters, functions in groups.items() for function in functions}
    assert [
        function
        for parameters, functions in recording(f"tariffs/{name}")["module"].items()
        for function in functions
        if function not in today or not takes_released_calls(parameters, today[function])
    ] == []


@each_recording("manual")
def test_page_of_the_released_manual(name, enter):
    enter(name)
    replay(f"manual/{name}")
    if Path("session.pycon").exists():
        flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
        outcome = doctest.testfile("session.pycon", False, optionflags=flags, verbose=False, encoding="utf-8")
        assert outcome.attempted and not outcome.failed
