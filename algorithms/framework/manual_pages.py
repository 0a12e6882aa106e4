"""The manual's Markdown as a folder of web pages, which need no network.

QGIS brings no Markdown package, and Qt's own converter gives headings no anchors to link to. A test
compares every page with what Python-Markdown makes of it.
"""

from __future__ import annotations

import re
import shutil
from collections.abc import Iterator
from html import escape
from pathlib import Path
from textwrap import dedent

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; max-width: 52em; margin: 2em auto; padding: 0 1em; }
table { border-collapse: collapse; margin: 1em 0; }
td, th { border-bottom: 1px solid #ccc; padding: .25em .6em; text-align: left; }
pre { overflow: auto; background: #f4f5f7; padding: .75em; }
li > p { margin: .25em 0; }
img { max-width: 100%; }
"""

_BULLET = r"(?:[-*]|\d+\.) "
_BLOCK = re.compile(
    r"^```[^\n]*\n(?P<code>(?s:.*?))^```$"
    r"|(?P<indented>(?:^ {4}.*\S.*\n)+)"
    r"|^(?P<heading>#{1,6} .+)"
    r"|(?P<table>(?:^\|.*\n)+)"
    r"|(?P<quote>(?:^>.*\n)+)"
    rf"|(?P<list>(?:^{_BULLET}.*\n(?:\n*^ +\S.*\n)*\n*)+)"
    r"|(?P<comment>^<!--(?s:.*?)-->)"
    rf"|(?P<paragraph>^.*\S.*\n(?:(?!```|#+ |[-*] |1\. |\|).*\S.*\n)*)",
    re.MULTILINE,
)
_INLINE = re.compile(
    r"`(?P<code>[^`]+)`"
    r"|\\(?P<literal>[^\w\s]|_)"
    r"|!\[(?P<caption>[^\]]*)\]\((?P<picture>[^)\s]+)\)"
    r"|\[(?P<label>[^\]]+)\]\((?P<target>(?:[^()\s]|\([^()\s]*\))+)\)"
    r"|<(?P<address>https?://[^>\s]+)>"
    r"|\*\*(?P<strong>\S.*?\*?)\*\*"
    r"|\*(?P<em>[^*\s][^*]*)\*"
    r"|(?P<special>[<>]|&(?!#?\w+;))",
    re.DOTALL,
)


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


def html_of(markdown: str) -> str:
    """Headings, paragraphs, lists, tables, quotes and code."""
    return "\n".join(_blocks(markdown + "\n"))


def _blocks(markdown: str) -> Iterator[str]:
    for block in _BLOCK.finditer(markdown):
        kind = block.lastgroup or ""
        text = block[kind]
        if kind in ("code", "indented"):
            yield f"<pre><code>{escape(dedent(text))}</code></pre>"
        elif kind == "heading":
            yield _heading(text)
        elif kind == "table":
            yield _table(text)
        elif kind == "quote":
            yield f"<blockquote>{html_of(re.sub(r'(?m)^> ?', '', text))}</blockquote>"
        elif kind == "list":
            yield _list(text)
        elif kind == "paragraph":
            yield f"<p>{_inline(text.strip())}</p>"


def _heading(line: str) -> str:
    """With the anchor that GitHub gives it."""
    hashes, title = line.split(" ", 1)
    anchor = re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-")
    return f'<h{len(hashes)} id="{anchor}">{_inline(title)}</h{len(hashes)}>'


def _table(text: str) -> str:
    head, *rest = text.splitlines()
    rows = [_row(head, "th"), *(_row(line, "td") for line in rest[1:])]
    return "<table>\n" + "\n".join(rows) + "\n</table>"


def _row(line: str, tag: str) -> str:
    cells = (cell.strip().replace(r"\|", "|") for cell in re.split(r"(?<!\\)\|", line)[1:-1])
    return "<tr>" + "".join(f"<{tag}>{_inline(cell)}</{tag}>" for cell in cells) + "</tr>"


def _list(text: str) -> str:
    items = []
    for item in re.split(rf"(?m)^{_BULLET}", text)[1:]:
        first_line, _, rest = item.partition("\n")
        items.append("<li>" + html_of(first_line + "\n" + dedent(rest)) + "</li>")
    if number := re.match(r"\d+", text):
        return f'<ol start="{number[0]}">{"".join(items)}</ol>'
    return f"<ul>{''.join(items)}</ul>"


def _inline(text: str) -> str:
    return _INLINE.sub(_span, text)


def _span(span: re.Match[str]) -> str:
    kind = span.lastgroup or ""
    text = span[kind]
    if kind == "code":
        return f"<code>{escape(text)}</code>"
    if kind == "picture":
        return f'<img src="{escape(text)}" alt="{escape(span["caption"])}">'
    if kind == "target":
        return f'<a href="{escape(text)}">{_inline(span["label"])}</a>'
    if kind == "address":
        return f'<a href="{escape(text)}">{escape(text)}</a>'
    if kind in ("strong", "em"):
        return f"<{kind}>{_inline(text)}</{kind}>"
    return escape(text)
