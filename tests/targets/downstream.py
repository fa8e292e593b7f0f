"""Builds generated C and Java, and calls them as a downstream system would."""

import ctypes
import math
import shutil
import subprocess
from pathlib import Path

import pytest
from support import Outcome

needs_cc = pytest.mark.skipif(not shutil.which("cc"), reason="there is no C compiler")
needs_javac = pytest.mark.skipif(not shutil.which("javac"), reason="there is no javac")
needs_cobc = pytest.mark.skipif(not shutil.which("cobc"), reason="GnuCOBOL is not installed")

STRICT = ("-std=c99", "-Wall", "-Wextra", "-Werror")
SANITIZED = ("-fsanitize=address,undefined,float-cast-overflow", "-fno-sanitize-recover=all")
# Short runs gain nothing from the optimising compiler.
_QUICK = ("-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC")
JAVA = ("java", *_QUICK)
_NOT_GIVEN = -1.7976931348623157e308


def run(*arguments, cwd=None, stdin=""):
    given = stdin.encode() if isinstance(stdin, str) else stdin
    done = subprocess.run(list(map(str, arguments)), input=given, capture_output=True, cwd=cwd, check=False)
    return Outcome(done.returncode, done.stdout.decode(), done.stderr.decode())


def succeed(*arguments, cwd=None, stdin=""):
    """Without a word on standard error, and so without a warning."""
    outcome = run(*arguments, cwd=cwd, stdin=stdin)
    assert (outcome.status, outcome.stderr) == (0, ""), (outcome.stderr or outcome.stdout)[:3000]
    return outcome.stdout


def cc(folder, *flags, output="program"):
    succeed("cc", *STRICT, *flags, *sorted(folder.glob("*.c")), "-lm", "-o", folder / output)
    return folder / output


def javac(folder, *others):
    """As ASCII, which is what javac reads where no locale is set."""
    options = (
        "-Xlint:all",
        "-Werror",
        "-proc:none",
        "-encoding",
        "ascii",
        "--release",
        "17",
        "-d",
        folder / "classes",
    )
    succeed("javac", *(f"-J{x}" for x in _QUICK), *options, *sorted(folder.rglob("*.java")), *others)
    return (*JAVA, "-cp", folder / "classes")


def answers_of_c(folder, prefix, series, questions):
    """A question is the inputs, the value's position and m. The answer is a number or a message."""
    library = ctypes.CDLL(str(cc(folder, "-shared", "-fPIC", output="library.so")))
    opened, calculate, message, close = (
        getattr(library, f"{prefix}_{name}") for name in ("open", "calculate", "message", "close")
    )
    opened.restype, message.restype = ctypes.c_void_p, ctypes.c_char_p
    work, found, answers = ctypes.c_void_p(opened()), ctypes.c_double(), []

    class Series(ctypes.Structure):
        _fields_ = (
            ("entries", ctypes.POINTER(ctypes.c_double)),
            ("count", ctypes.c_size_t),
            ("is_level", ctypes.c_int),
        )

    class Contract(ctypes.Structure):
        _fields_ = tuple(
            (f"x{at}", Series if is_one else ctypes.c_double) for at, is_one in enumerate(series)
        )

    def member(cell, is_series):
        if is_series:
            return Series() if cell is None else Series(ctypes.pointer(ctypes.c_double(cell)), 1, 1)
        return _NOT_GIVEN if cell is None else cell

    for inputs, value, m in questions:
        contract, wanted = Contract(*map(member, inputs, series)), ctypes.c_int(value)
        status = calculate(
            work, ctypes.byref(contract), ctypes.c_double(m), 1, ctypes.byref(wanted), ctypes.byref(found)
        )
        assert status <= 2
        answers.append(message(work).decode() if status else found.value)
    close(work)
    return answers


def answers_of_java(folder, questions):
    """The same for many classes at once. Each has a list of questions, whose values go by name."""
    java = javac(folder, Path(__file__).with_name("Asker.java"))
    lines = (
        "\t".join([name, value, str(m), *("" if cell is None else repr(cell) for cell in inputs)])
        for name, own in questions.items()
        for inputs, value, m in own
    )
    said = iter(succeed(*java, "Asker", stdin="\n".join(lines)).split("\0"))
    return {name: [_answer(next(said)) for _ in own] for name, own in questions.items()}


def _answer(text):
    return text[1:] if text[0] == "!" else math.nan if text == "NaN" else float(text)
