"""The record of a run: what went in, what came out, and the hashes that identify both."""

import datetime
import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from tariffdsl.base.files import digest, file_digest
from tariffdsl.compiler.execution import Code
from tariffdsl.version import __version__
from tariffdsl.workflows.valuation.loading import Loaded

# Later formats may add keys, and keep the meaning of these.
_FORMAT = 1


def file_entry(path: Path | None) -> dict[str, str] | None:
    return {"file": str(path), "sha256": file_digest(path)} if path and path.is_file() else None


def manifest(tariffs: Sequence[Loaded], codes: Sequence[Code], parts: Mapping[str, Any]) -> bytes:
    content = {
        "format": _FORMAT,
        "tariffdsl": __version__,
        "created": datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds"),
        "engine": "native" if any(code.kernel for code in codes) else "numpy",
        "tariffs": [
            {
                "name": loaded.tariff.name,
                "engine": code.engine,
                "module_sha256": digest(loaded.compiled.source.encode()),
                "sources": [{"file": file, "sha256": found} for file, found in loaded.compiled.digests],
            }
            for loaded, code in zip(tariffs, codes, strict=True)
        ],
        **parts,
    }
    return json.dumps(content, ensure_ascii=False, indent=2, default=str).encode(errors="replace") + b"\n"
