"""The manual as a folder of web pages, which need no network."""

from __future__ import annotations

import re
import shutil
from html import escape
from pathlib import Path

from .markup import html_of

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; max-width: 52em; margin: 2em auto; padding: 0 1em; }
table { border-collapse: collapse; margin: 1em 0; }
td, th { border-bottom: 1px solid #ccc; padding: .25em .6em; text-align: left; }
pre { overflow: auto; background: #f4f5f7; padding: .75em; }
li > p { margin: .25em 0; }
img { max-width: 100%; }
"""


def write_manual(checkout: Path, folder: Path) -> None:
    """A page for the README and for each file of `docs`, side by side."""
    pictures = folder / "images"
    pictures.mkdir(parents=True, exist_ok=True)
    for picture in (checkout / "docs" / "images").iterdir():
        shutil.copyfile(picture, pictures / picture.name)
    for source in [checkout / "README.md", *checkout.glob("docs/*.md")]:
        page = _page(source.read_text(encoding="utf-8"))
        (folder / f"{source.stem}.html").write_text(page, encoding="utf-8")


def _page(markdown: str) -> str:
    title = escape(markdown.partition("\n")[0].lstrip("# "))
    body = re.sub(r'(href|src)="(?:docs/|\.\./)', r'\1="', html_of(markdown))
    body = re.sub(r'href="([\w-]+)\.md', r'href="\1.html', body)
    return (
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">'
        f"<title>{title} · Basinwise manual</title><style>{_STYLE}</style></head>\n<body>"
        f'<nav><a href="README.html#manual">Contents</a></nav>\n{body}\n</body></html>\n'
    )
