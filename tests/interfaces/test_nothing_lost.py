"""No output replaces what a run reads, and a full disk or a signal leaves nothing behind."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from support import ROOT, command

import tariffdsl

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs links, signals and /dev/full")

TABLE = "age,male\n40,0.002569\n41,0.002823\n"
PROGRAM = [sys.executable, "-m", "tariffdsl"]
PORTFOLIO = ["run", "own", "--contracts", "in.csv"]


@pytest.fixture(autouse=True)
def folder(write, tmp_path, monkeypatch):
    write(TABLE, "q.csv")
    write("library fees\nfee = 1 €\n", "fees.tariff")
    write(
        'tariff own\nuse fees\ncontract\n  age : years = 40\na = fee * table("q.csv", "male", at age)\n',
        "own.tariff",
    )
    write("id,age,a\n1,40,0\n2,41,0\n", "in.csv")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    return tmp_path


def contents():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


def assert_refused(*arguments):
    before, outcome = contents(), command(*arguments)
    assert (outcome.status, outcome.stdout) == (2, "")
    assert "would overwrite" in outcome.stderr
    assert contents() == before


@pytest.mark.parametrize(
    "arguments",
    [
        ["run", "own", "--output", "q.csv"],
        [*PORTFOLIO, "--output", "x.csv", "--manifest", "own.tariff"],
        [*PORTFOLIO, "--manifest", "fees.tariff"],
        [*PORTFOLIO, "--rejects", "q.csv"],
        [*PORTFOLIO, "--output", "new/../in.csv"],
        [*PORTFOLIO, "--output", "x.csv", "--rejects", "./new/../x.csv"],
        ["grid", "own", "age=40..41", "--output", "q.csv"],
        ["diff", "own", "own", "--output", "q.csv"],
        ["reconcile", "own", "--contracts", "in.csv", "--output", "q.csv"],
        ["project", "own", "--contracts", "in.csv", "--basis", "actual", "--output", "own.txt"],
        ["allocate", "own", "--output", "q.csv"],
        ["allocate", "own", "--contributions", "in.csv", "--output", "in.csv"],
        ["financeability", "own", "--contracts", "in.csv", "--company", "own", "--rejects", "own.txt"],
    ],
    ids=" ".join,
)
def test_no_output_replaces_an_input_whether_compiled_or_cached(arguments):
    Path("own.txt").symlink_to("own.tariff")
    assert_refused(*arguments)
    assert command("run", "own").status == 0
    assert_refused(*arguments)


@pytest.mark.parametrize("link", [os.link, os.symlink])
@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        ("x.csv", ["run", "own", "--output", "x.csv"]),
        ("x.xlsx", ["workbook", "own", "--output", "x.xlsx"]),
        ("x.html", ["report", "own", "--output", "x.html"]),
        ("x.xml", ["reconcile", "own", "--contracts", "in.csv", "--output", "x.xml"]),
        ("own.py", ["compile", "own", "--output", "."]),
    ],
)
def test_a_link_to_a_table_is_the_table(link, name, arguments):
    link("q.csv", name)
    assert_refused(*arguments)


def test_python_is_guarded_for_the_length_of_one_call():
    with pytest.raises(tariffdsl.TariffError, match=r"--output would overwrite .*q\.csv"):
        tariffdsl.run("own", output="q.csv")
    assert Path("q.csv").read_text() == TABLE
    tariffdsl.run("own", "in.csv", output="out.csv")
    tariffdsl.run("own", values="a", output="in.csv")
    assert Path("in.csv").read_text() == "id,a\n1,0.002569\n"


def test_the_file_behind_standard_output_is_an_output_too():
    with open("x.csv", "wb") as file:
        done = subprocess.run(
            [*PROGRAM, *PORTFOLIO, "--rejects", "x.csv"], stdout=file, stderr=subprocess.PIPE
        )
    assert (done.returncode, b"would overwrite" in done.stderr) == (2, True)


@pytest.mark.parametrize(
    "arguments", [["run", "own"], [*PORTFOLIO, "--format", "csv"], ["--help"]], ids=" ".join
)
def test_a_full_standard_output_is_named(arguments):
    with open("/dev/full", "wb") as full:
        done = subprocess.run([*PROGRAM, *arguments], stdout=full, stderr=subprocess.PIPE, text=True)
    *_, message, remedy = done.stderr.splitlines()
    assert done.returncode == 2
    assert message.startswith("error: cannot write the")
    assert message.endswith("No space left on device")
    assert "The disk is full" in remedy


@pytest.mark.parametrize("suffix", ["csv", "json", "parquet", "xlsx", "txt"])
def test_a_file_that_cannot_grow_is_named_and_the_old_one_stays(suffix):
    import resource

    Path("in.csv").write_text("id,age\n" + "".join(f"{number * 7919},40\n" for number in range(600)))
    assert command(*PORTFOLIO, "--output", f"out.{suffix}").status == 0
    before, limits = contents(), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (500, limits[1]))
    try:
        outcome = command(*PORTFOLIO, "--output", f"out.{suffix}")
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert outcome.status == 2
    assert f"cannot write out.{suffix}: File too large" in outcome.stderr
    assert contents() == before


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_leaves_no_traceback_and_no_file(number, monkeypatch):
    Path("in.csv").write_text("age\n" + "40\n" * 200_000)
    Path("out.parquet").write_text("the old result")
    Path("scratch").mkdir()
    monkeypatch.setenv("TMPDIR", str(Path("scratch").absolute()))
    before, options = contents(), ["--output", "out.parquet", "--rejects", "bad.csv", "--partition-size", "1"]
    with subprocess.Popen(
        [*PROGRAM, *PORTFOLIO, *options],
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # A background job would ignore it.
    ) as process:
        while process.poll() is None and not any(Path("scratch").glob("*/*.parquet")):
            time.sleep(0.01)
        process.send_signal(number)
        messages = process.stderr.read().decode()
    assert process.returncode == 128 + number
    assert [line for line in messages.splitlines() if not line.endswith("contracts done")] == []
    assert contents() == before
    assert list(Path("scratch").iterdir()) == []


def test_the_language_server_ends_on_a_signal_though_the_editor_stays():
    request = b'{"jsonrpc": "2.0", "id": 1, "method": "initialize", "params": {"capabilities": {}}}'
    with subprocess.Popen([*PROGRAM, "lsp"], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as server:
        server.stdin.write(b"Content-Length: %d\r\n\r\n%s" % (len(request), request))
        server.stdin.flush()
        assert server.stdout.readline().startswith(b"Content-")
        server.terminate()
        assert server.wait(30) == -signal.SIGTERM


def test_a_log_behind_dev_stdout_keeps_its_lines():
    Path("log").write_text("earlier\n")
    with open("log", "ab") as log:
        subprocess.run([*PROGRAM, "run", "own", "--output", "/dev/stdout", "--format", "table"], stdout=log)
    assert Path("log").read_text().startswith("earlier\nown\n")
