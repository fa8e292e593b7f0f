"""The language server: it keeps track of the editor's files, and compiles them when typing pauses."""

import asyncio
import re
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import TypeVar
from urllib.parse import quote

from lsprotocol import types as lsp
from pygls.lsp.server import LanguageServer
from pygls.uris import to_fs_path

from tariffdsl.editor.examination import Examination, examine
from tariffdsl.editor.workspace import Workspace
from tariffdsl.version import __version__

_PAUSE_SECONDS = 0.3
_CHANGES = (
    lsp.TEXT_DOCUMENT_DID_OPEN,
    lsp.TEXT_DOCUMENT_DID_CHANGE,
    lsp.TEXT_DOCUMENT_DID_SAVE,
    lsp.WORKSPACE_DID_CHANGE_WATCHED_FILES,
)

Result = TypeVar("Result")


class _Server(LanguageServer):
    def __init__(self, tables: Path | None) -> None:
        # Whole texts, since pygls and editors disagree on which rare characters end a line.
        super().__init__("tariffdsl", __version__, lsp.TextDocumentSyncKind.Full)
        self.tables = tables
        self.was_shut_down = False
        self._paths: dict[str, Path] = {}
        self._pending: asyncio.Task[None] | None = None
        # Compiling runs on one thread of its own, so that completion need not wait for it.
        # Only that thread touches the examinations.
        self.compiler = ThreadPoolExecutor(max_workers=1)
        self._examinations: dict[Path, Examination] = {}

    def path(self, uri: str) -> Path:
        """A text that was never saved counts as a file in the editor's folder."""
        if uri not in self._paths:
            saved = to_fs_path(uri) if uri.startswith("file:") else None
            folder = Path(self.workspace.root_path or ".")
            self._paths[uri] = Path(saved or folder / quote(uri, safe="")[-100:]).resolve()
        return self._paths[uri]

    def snapshot(self) -> Workspace:
        documents = {self.path(item.uri): item for item in self.workspace.text_documents.values()}
        # Half of a surrogate pair cannot be encoded.
        texts = {path: re.sub("[\ud800-\udfff]", "\ufffd", item.source) for path, item in documents.items()}
        uris = {path: document.uri for path, document in documents.items()}
        return Workspace(texts, self.workspace.position_codec.client_num_units, self.tables, uris)

    def changed(self) -> None:
        if self._pending:
            self._pending.cancel()
        self._pending = asyncio.create_task(self._publish())

    async def _publish(self) -> None:
        """Any further change cancels this, so that no outdated position reaches the editor."""
        await asyncio.sleep(_PAUSE_SECONDS)
        workspace = self.snapshot()
        examinations = {}
        for path in workspace.texts:
            examinations[path] = await self.in_turn(partial(self.examined, workspace, path))
        for document in self.workspace.text_documents.values():
            marks = workspace.diagnostics(self.path(document.uri), examinations)
            self.text_document_publish_diagnostics(
                lsp.PublishDiagnosticsParams(document.uri, marks, document.version)
            )

    async def in_turn(self, work: Callable[[], Result]) -> Result:
        return await asyncio.wrap_future(self.compiler.submit(work))

    def examined(self, workspace: Workspace, path: Path) -> Examination:
        known = self._examinations.get(path)
        if known is None or not known.is_current(workspace.texts):
            self._examinations[path] = known = examine(path, workspace.texts, self.tables)
        return known


def serve(tables: Path | None) -> int:
    """The exit status is 1 if the editor left without asking for a shutdown, as the protocol demands."""
    server = _Server(tables)
    for event in _CHANGES:
        server.feature(event)(lambda _params: server.changed())

    @server.feature(lsp.TEXT_DOCUMENT_DID_CLOSE)
    def closed(params: lsp.DidCloseTextDocumentParams) -> None:
        server.text_document_publish_diagnostics(lsp.PublishDiagnosticsParams(params.text_document.uri, []))
        server.changed()

    @server.feature(lsp.TEXT_DOCUMENT_HOVER)
    async def hover(params: lsp.HoverParams) -> lsp.Hover | None:
        workspace, path = server.snapshot(), server.path(params.text_document.uri)
        if path not in workspace.texts:
            return None
        examined = partial(server.examined, workspace)
        return await server.in_turn(partial(workspace.hover, path, params.position, examined))

    @server.feature(lsp.TEXT_DOCUMENT_DEFINITION)
    def definition(params: lsp.DefinitionParams) -> list[lsp.Location]:
        workspace, path = server.snapshot(), server.path(params.text_document.uri)
        return workspace.definition(path, params.position) if path in workspace.texts else []

    @server.feature(lsp.TEXT_DOCUMENT_COMPLETION, lsp.CompletionOptions(trigger_characters=["."]))
    def completion(params: lsp.CompletionParams) -> list[lsp.CompletionItem]:
        workspace, path = server.snapshot(), server.path(params.text_document.uri)
        return workspace.completion(path, params.position) if path in workspace.texts else []

    @server.feature(lsp.TEXT_DOCUMENT_FORMATTING)
    def formatting(params: lsp.DocumentFormattingParams) -> list[lsp.TextEdit]:
        workspace, path = server.snapshot(), server.path(params.text_document.uri)
        return workspace.formatting(path) if path in workspace.texts else []

    @server.feature(lsp.SHUTDOWN)
    def shutdown(_params: None) -> None:
        server.was_shut_down = True

    server.start_io()
    server.compiler.shutdown(cancel_futures=True)
    return int(not server.was_shut_down)
