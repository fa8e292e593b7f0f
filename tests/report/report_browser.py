"""Lays reports out in headless Chromium, all in one run, and measures them."""

import html
import json
import os
import re
import shutil
import subprocess
from pathlib import Path

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
WIDTHS = {"screen": "1100px", "phone": "390px", "paper": "174mm"}

_FLAGS = [
    *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update", "--hide-scrollbars"),
    *(["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []),
]
# The page's policy blocks every request and script. This lists those that the page attempts.
_LISTENER = """<script nonce="test">
blocked = []; addEventListener("securitypolicyviolation", (event) => blocked.push(event.blockedURI));
</script>"""


def _frame(name, medium, page):
    policy = "default-src 'none';"
    assert policy in page
    page = page.replace(policy, f"{policy} script-src 'nonce-test';").replace("<head>", f"<head>{_LISTENER}")
    if medium == "paper":
        page = page.replace("@media screen", "@media speech").replace("@media print", "@media all")
    style = f"width: {WIDTHS[medium]}; border: 0"
    return f'<iframe id="{name} {medium}" style="{style}" srcdoc="{html.escape(page)}"></iframe>'


def measure(pages, folder):
    """`pages` has the HTML by name and medium. So has the result its measurements."""
    script = (Path(__file__).parent / "measure_pages.js").read_text("utf-8")
    frames = "".join(_frame(*key, page) for key, page in pages.items())
    path = folder / "frames.html"
    path.write_text(f'<!DOCTYPE html><meta charset="utf-8"><script>{script}</script>{frames}', "utf-8")
    options = [f"--user-data-dir={folder / 'profile'}", "--virtual-time-budget=5000", "--dump-dom"]
    done = subprocess.run(
        [CHROMIUM, *_FLAGS, *options, path.as_uri()],
        capture_output=True,
        encoding="utf-8",
        check=True,
        timeout=300,
    )
    found = json.loads(html.unescape(re.search(r"<title>(\{.*?)</title>", done.stdout, re.DOTALL)[1]))
    return {key: found[" ".join(key)] for key in pages}
