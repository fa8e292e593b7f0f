"""The source of the first release, for benchmarks that run it side by side with today's."""

import io
import os
import subprocess
import sys
import tarfile
import time
from collections.abc import Sequence
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
COMMIT = "afedb8d"


def unpack_release(folder: Path) -> Path:
    archive = subprocess.run(["git", "-C", ROOT, "archive", COMMIT], capture_output=True, check=True).stdout
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder / COMMIT, filter="data")
    return folder / COMMIT


def timed_python(source: Path, cache: Path, arguments: Sequence[object]) -> tuple[float, str]:
    """The seconds and the output of Python, with the package from this source and this cache."""
    environment = os.environ | {"PYTHONPATH": str(source), "TARIFFDSL_CACHE": str(cache)}
    # As after an installation, which compiles the package.
    environment.pop("PYTHONDONTWRITEBYTECODE", None)
    command, start = [sys.executable, "-P", *map(str, arguments)], time.perf_counter()
    done = subprocess.run(command, env=environment, capture_output=True, encoding="utf-8", check=False)
    if done.returncode and not (done.returncode == 1 and done.stdout):  # A verdict may be 1.
        sys.exit(done.stderr)
    return time.perf_counter() - start, done.stdout


def released_module(release: Path, tariff: str) -> str:
    """The source that the release generates for its own bundled tariff."""
    timed_python(
        release, release / "cache", ["-m", "tariffdsl", "compile", tariff, "--output", release / "out"]
    )
    return (release / "out" / f"{tariff}.py").read_text(encoding="utf-8")
