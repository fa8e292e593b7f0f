"""What several test files share."""

import io
import os
import subprocess
import sys
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass
from pathlib import Path
from unittest import mock

import pytest

from tariffdsl.backends.native.building import compiler
from tariffdsl.cli.main import main

ROOT = Path(__file__).resolve().parent.parent
LICENSED_TABLES = ROOT.parent / "shared" / "tables"

needs_compiler = pytest.mark.skipif(compiler() is None, reason="there is no C compiler")
needs_licensed_tables = pytest.mark.skipif(
    not LICENSED_TABLES.is_dir(), reason="the licensed DAV tables are not in ../shared/tables"
)

IS_THOROUGH = bool(os.environ.get("TARIFFDSL_THOROUGH"))
thorough = pytest.mark.skipif(not IS_THOROUGH, reason="it is slow, and runs with TARIFFDSL_THOROUGH=1")
_ONE_OF_EACH_KIND = (
    *("commission_payout", "deferred_annuity", "disability_annuity", "endowment", "endowment_history"),
    *("endowment_with_profits", "hybrid_annuity", "reference_calculator", "terme_fixe"),
)
# For the tests that take seconds for each tariff.
BUNDLED = [
    path.stem
    for path in sorted((ROOT / "tariffs").glob("*.tariff"))
    if IS_THOROUGH or path.stem in _ONE_OF_EACH_KIND
]


@dataclass(frozen=True)
class Outcome:
    status: int
    stdout: str
    stderr: str


def command(*arguments):
    """Runs the command line in this process."""
    stdout, stderr = (io.TextIOWrapper(io.BytesIO(), write_through=True) for _ in range(2))
    with (
        mock.patch.object(sys, "argv", ["tariffdsl", *map(str, arguments)]),
        redirect_stdout(stdout),
        redirect_stderr(stderr),
        pytest.raises(SystemExit) as exit_,
    ):
        main()
    texts = (stream.buffer.getvalue().decode().replace(os.linesep, "\n") for stream in (stdout, stderr))
    return Outcome(exit_.value.code or 0, *texts)


def python(*arguments, cwd=None):
    """Runs a fresh interpreter."""
    done = subprocess.run(
        [sys.executable, *map(str, arguments)], capture_output=True, encoding="utf-8", cwd=cwd, check=False
    )
    return Outcome(done.returncode, done.stdout, done.stderr)
