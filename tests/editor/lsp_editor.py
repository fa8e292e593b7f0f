"""An editor for tests: pygls's client, with the server as a subprocess."""

import asyncio
import sys

from lsprotocol import types as lsp
from pygls.lsp.client import LanguageClient
from support import ROOT

CURSOR = "¦"


def utf16_length(text):
    return len(text.encode("utf-16-le")) // 2


class Editor:
    def __init__(self, folder, *options):
        self.folder, self.texts, self.published = folder, {}, []
        self.version = 0
        self.loop = asyncio.new_event_loop()
        self.client = LanguageClient("tests", "1")
        self.client.feature(lsp.TEXT_DOCUMENT_PUBLISH_DIAGNOSTICS)(
            lambda params: self.published.append(params)
        )
        self.run(lambda: self.client.start_io(sys.executable, "-m", "tariffdsl", "lsp", *options, cwd=ROOT))
        start = lsp.InitializeParams(lsp.ClientCapabilities(), root_uri=folder.as_uri())
        self.run(lambda: self.client.initialize_async(start))
        self.run(lambda: self.client.initialized(lsp.InitializedParams()))

    def run(self, action):
        async def awaited():
            result = action()
            return result and await asyncio.wait_for(result, 120)

        return self.loop.run_until_complete(awaited())

    def uri(self, name):
        return name if name.startswith("untitled:") else (self.folder / name).as_uri()

    def type(self, text, name="main.tariff"):
        """Opens or replaces a buffer, and returns the place of the cursor in it."""
        uri, before = self.uri(name), text.partition(CURSOR)[0]
        text = text.replace(CURSOR, "")
        self.version += 1
        if name not in self.texts:
            opened = lsp.DidOpenTextDocumentParams(lsp.TextDocumentItem(uri, "tariff", self.version, text))
            self.run(lambda: self.client.text_document_did_open(opened))
        else:
            change = lsp.DidChangeTextDocumentParams(
                lsp.VersionedTextDocumentIdentifier(self.version, uri),
                [lsp.TextDocumentContentChangeWholeDocument(text)],
            )
            self.run(lambda: self.client.text_document_did_change(change))
        self.texts[name] = text
        self.published.clear()
        position = lsp.Position(before.count("\n"), utf16_length(before.rpartition("\n")[2]))
        return lsp.TextDocumentIdentifier(uri), position

    def close(self, name):
        del self.texts[name]
        closed = lsp.DidCloseTextDocumentParams(lsp.TextDocumentIdentifier(self.uri(name)))
        self.run(lambda: self.client.text_document_did_close(closed))
        self.settle()

    def settle(self):
        """Drops what the server published before it read the last message."""
        self.definition_at(lsp.TextDocumentIdentifier("untitled:none"), lsp.Position(0, 0))
        self.published.clear()

    def diagnostics(self, name="main.tariff"):
        async def arrival():
            while not (found := [item for item in self.published if item.uri == self.uri(name)]):
                await asyncio.sleep(0.02)
            return list(found[-1].diagnostics)

        return self.run(arrival)

    def problems(self, text, name="main.tariff"):
        self.type(text, name)
        self.settle()
        return self.diagnostics(name)

    def hover(self, text, name="main.tariff"):
        params = lsp.HoverParams(*self.type(text, name))
        answer = self.run(lambda: self.client.text_document_hover_async(params))
        return answer and answer.contents.value

    def definition_at(self, document, position):
        return self.run(
            lambda: self.client.text_document_definition_async(lsp.DefinitionParams(document, position))
        )

    def completion(self, text, name="main.tariff"):
        params = lsp.CompletionParams(*self.type(text, name))
        return {item.label for item in self.run(lambda: self.client.text_document_completion_async(params))}

    def formatting(self, text):
        params = lsp.DocumentFormattingParams(self.type(text)[0], lsp.FormattingOptions(4, True))
        return list(self.run(lambda: self.client.text_document_formatting_async(params)))

    def quit(self):
        """Returns the server's exit status."""
        self.run(lambda: self.client.shutdown_async(None))
        self.run(lambda: self.client.exit(None))
        self.run(self.client.stop)
        self.loop.close()
        return self.client._server.returncode
