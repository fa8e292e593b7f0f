"""Builds a kernel into a shared library, with the system's C compiler or with Zig's, and keeps it."""

import ctypes
import os
import platform
import shlex
import shutil
import subprocess
import sys
import tempfile
from contextlib import suppress
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from tariffdsl.base.cache_folder import trusted_cache_file
from tariffdsl.base.diagnostics import error
from tariffdsl.base.files import digest
from tariffdsl.base.writing import write_atomically

# None of these changes a result. Fusing a product with a sum would.
_FLAGS = (
    "-std=c99",
    "-O2",
    "-ffp-contract=off",
    "-fno-math-errno",
    "-fno-trapping-math",
    "-fopenmp-simd",
    "-shared",
    "-fPIC",
    "-s",
    "-w",
)
# The first of these that the compiler knows is used.
_TUNINGS = (("-march=native", "-mprefer-vector-width=512"), ("-march=native",), ())
_SUFFIX = ".dll" if sys.platform == "win32" else ".so"
_MOST_LIBRARIES = 200


def compiler() -> list[str] | None:
    """The command: $CC if that is set, else the system's compiler, else the one of the package ziglang."""
    commands = (
        [shlex.split(os.environ["CC"])] if os.environ.get("CC", "").strip() else [["cc"], ["gcc"], ["clang"]]
    )
    found = next((command for command in commands if shutil.which(command[0])), None)
    return found or ([sys.executable, "-m", "ziglang", "cc"] if find_spec("ziglang") else None)


def library_of(kernel: str) -> ctypes.CDLL:
    kept = _kept_library(kernel)
    if kept and kept.is_file():
        with suppress(OSError):  # One that cannot be loaded is built anew.
            return ctypes.CDLL(str(kept))
    with tempfile.TemporaryDirectory(prefix="tariffdsl-", ignore_cleanup_errors=True) as folder:
        built = _build(kernel, Path(folder))
        with suppress(OSError):  # A cache that cannot be written only costs time.
            if kept:
                write_atomically(kept, built.read_bytes())
                for old in sorted(kept.parent.glob(f"*{_SUFFIX}"), key=os.path.getmtime)[:-_MOST_LIBRARIES]:
                    old.unlink()
                return ctypes.CDLL(str(kept))
        try:
            return ctypes.CDLL(str(built))
        except OSError as problem:
            raise error(
                f"the native engine cannot load what it built: {problem}", "Use --engine numpy."
            ) from None


def _build(kernel: str, folder: Path) -> Path:
    if (command := compiler()) is None:
        remedy = "Install one, or the extra 'native' (pip install \".[native]\"), or use --engine numpy."
        raise error("the native engine needs a C compiler, and none was found", remedy)
    source, library = folder / "kernel.c", folder / f"kernel{_SUFFIX}"
    source.write_text(kernel, encoding="utf-8")
    # If the compiler is stopped, its temporary files go with this folder.
    environment = {**os.environ, "TMPDIR": str(folder)}
    for tuning in _TUNINGS:
        arguments = [*command, *_FLAGS, *tuning, str(source), "-o", str(library), "-lm"]
        done = subprocess.run(
            arguments, capture_output=True, text=True, errors="replace", check=False, env=environment
        )
        if done.returncode == 0:
            return library
    message = f"{shlex.join(command)} cannot build the native engine: {done.stderr.strip()[:1000]}"
    raise error(message, "Set CC to a working C compiler, or use --engine numpy.")


def _kept_library(kernel: str) -> Path | None:
    return trusted_cache_file("native", digest("\0".join([_processor(), *_FLAGS, kernel]).encode()) + _SUFFIX)


@cache
def _processor() -> str:
    """A home folder may serve several machines, and a library runs only on its own kind of processor."""
    with suppress(OSError), open("/proc/cpuinfo", encoding="utf-8") as lines:
        if features := next((line for line in lines if line.startswith(("flags", "Features"))), ""):
            return features + " ".join(platform.libc_ver())
    return f"{platform.machine()} {platform.node()}"
