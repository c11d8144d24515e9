"""MkDocs hooks. The pages are written to be read in the repository; these fit them to the site."""

import logging
import os
import re
from pathlib import Path

from mkdocs.structure.files import File
from reference import PARTS

ROOT = Path(__file__).resolve().parents[2]
DOCS, README = ROOT / "docs", ROOT / "README.md"

log = logging.getLogger("mkdocs.hooks")


def on_files(files, config):
    """The README is the home page."""
    text = README.read_text(encoding="utf-8").replace('src="docs/', 'src="')
    files.append(File.generated(config, "index.md", content=text))
    return files


def on_page_markdown(markdown, page, **_):
    here = DOCS / page.file.src_uri
    written = README if page.file.src_uri == "index.md" else here

    def relinked(link):
        """A link to the rest of the repository becomes plain text, since the site does not hold that."""
        target = (written.parent / link["path"]).resolve()
        if not target.exists():
            log.warning("%s links to %s, which does not exist", written.name, link["path"])
        target = DOCS / "index.md" if target == README else target
        if target.is_dir() or not target.is_relative_to(DOCS):
            return link["text"]
        return f"[{link['text']}]({Path(os.path.relpath(target, here.parent)).as_posix()}{link['anchor']})"

    markdown = re.sub(r"\[(?P<text>[^]]+)]\((?P<path>[\w./-]+)(?P<anchor>(#[^)]*)?)\)", relinked, markdown)
    markdown = re.sub(r"The \[built site].*? (does|do)\.\s", "", markdown)
    return re.sub(r"<!-- generated: (\w+) -->", lambda mark: "\n\n".join(PARTS[mark[1]]()), markdown)
