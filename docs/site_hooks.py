"""Makes a site of pages that are written to be read in the repository. `mkdocs build` calls these."""

import os
import re
from pathlib import Path
from typing import Any

from mkdocs.structure.files import File, Files, InclusionLevel

DOCS = Path(__file__).resolve().parent
ROOT = DOCS.parent
_OUTSIDE = {ROOT / "README.md": "index.md", ROOT / "CHANGELOG.md": "changelog.md"}
_ORDER = ["index.md", "tutorial.md", "guides", "reference", "contributing", "changelog.md"]
_LINK = re.compile(r"(?<=\]\()(?!\w+:)[^)#\s]+")
_FENCE = re.compile(r"^( *```)(\w+)(?: (\S+))?.*$", re.MULTILINE)


def on_config(config: Any) -> None:
    # The anchors that the pages link to are those of the repository's viewer.
    config.mdx_configs["toc"] = {
        "slugify": lambda text, _: re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-")
    }
    config.nav = [
        {part.capitalize(): sorted(f"{part}/{page.name}" for page in (DOCS / part).glob("*.md"))}
        if (DOCS / part).is_dir()
        else part
        for part in _ORDER
    ]


def on_files(files: Files, config: Any) -> None:
    """Adds the README, the changelog, and a page for each source file that the manual links to."""
    for path, page in _OUTSIDE.items():
        files.append(File.generated(config, page, abs_src_path=str(path)))
    pages = [*_OUTSIDE, *DOCS.rglob("*.md")]
    linked = {
        (page.parent / link).resolve() for page in pages for link in _LINK.findall(page.read_text("utf-8"))
    }
    for path in sorted(linked - {*_OUTSIDE}):
        if not path.is_relative_to(DOCS):
            text = "\n".join(sorted(os.listdir(path))) if path.is_dir() else path.read_text("utf-8")
            content = f"# {path.relative_to(ROOT).as_posix()}\n\n````text\n{text}\n````\n"
            files.append(
                File.generated(config, _page_of(path), content=content, inclusion=InclusionLevel.NOT_IN_NAV)
            )


def on_page_markdown(markdown: str, page: Any, **_: Any) -> str:
    if page.file.abs_src_path is None:
        return markdown
    source, here = Path(page.file.abs_src_path).parent, os.path.dirname(page.file.src_uri) or "."

    def moved(link: re.Match[str]) -> str:
        return Path(os.path.relpath(_page_of((source / link[0]).resolve()), here)).as_posix()

    def titled(fence: re.Match[str]) -> str:
        return fence[1] + fence[2] + (f' title="{fence[3]}"' if fence[3] else "")

    return _FENCE.sub(titled, _LINK.sub(moved, markdown))


def _page_of(path: Path) -> str:
    if path.is_relative_to(DOCS):
        return path.relative_to(DOCS).as_posix()
    return _OUTSIDE.get(path) or f"source/{path.relative_to(ROOT).as_posix().removeprefix('.')}.md"
