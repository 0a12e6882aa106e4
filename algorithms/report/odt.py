"""A document as an ODT for editing. Qt's writer has no named styles, page size or page numbers."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from . import paper as kit
from .document import Document, Heading, Listing, Paragraph, Picture
from .office import xml_text, zipped
from .paper import Paper, Type

_KIND = "application/vnd.oasis.opendocument.text"
_OASIS = "urn:oasis:names:tc:opendocument:xmlns"
_NAMES = " ".join(
    [
        *(f'xmlns:{name}="{_OASIS}:{name}:1.0"' for name in ("office", "style", "text", "table")),
        f'xmlns:draw="{_OASIS}:drawing:1.0" xmlns:fo="{_OASIS}:xsl-fo-compatible:1.0"',
        f'xmlns:svg="{_OASIS}:svg-compatible:1.0" xmlns:xlink="http://www.w3.org/1999/xlink"',
        'office:version="1.2"',
    ]
)
_KEEP, _RIGHT = 'fo:keep-with-next="always"', 'fo:text-align="end"'
_BOX = 'fo:padding="5pt" fo:border="none" fo:keep-together="always"'
_STYLES = {
    "Title": (kit.TITLE, ""),
    "Heading_20_1": (kit.HEADINGS[1], _KEEP),
    "Heading_20_2": (kit.HEADINGS[2], _KEEP),
    "Text_20_body": (kit.BODY, ""),
    "Fact": (replace(kit.BODY, below=3), ""),
    "Lead": (kit.LEAD, _BOX),
    "Warning": (kit.WARNING, _BOX),
    "Figure": (Type(9.5), _KEEP),
    "Caption": (kit.CAPTION, 'fo:keep-together="always"'),
    "Table_20_Contents": (kit.CELL, ""),
    "Table_20_Heading": (replace(kit.HEADER, fill=""), ""),
    "Footer": (kit.FOOTER, _RIGHT),
}
_VARIANTS = {
    "NewPage": ("Heading_20_1", 'fo:break-before="page"'),
    "LeadsOn": ("Text_20_body", _KEEP),
    "Table_20_ContentsRight": ("Table_20_Contents", _RIGHT),
    "Table_20_HeadingRight": ("Table_20_Heading", _RIGHT),
}


def as_odt(document: Document, paper: Paper) -> bytes:
    body = [_paragraph("Title", document.title)]
    body += [_titled("Fact", *line) for line in document.facts]
    body += [_titled("Lead", *line) for line in document.headline]
    body += [_paragraph("Lead", document.lead)] * bool(document.lead)
    body += [_paragraph("Warning", warning) for warning in document.warnings]
    styles, pictures = _fixed_styles(), {}
    for place, part in enumerate(document.parts):
        if isinstance(part, Heading):
            style = "NewPage" if part.new_page else f"Heading_20_{part.level}"
            body.append(
                f'<text:h text:style-name="{style}" text:outline-level="{part.level}">'
                f"{xml_text(part.title)}</text:h>"
            )
        elif isinstance(part, Paragraph):
            style = "LeadsOn" if kit.leads_on(document.parts, place) else "Text_20_body"
            body.append(_paragraph(style, part.text))
        elif isinstance(part, Listing):
            styles += _table_styles(part, f"Table{place}", paper)
            body.append(_table(part, f"Table{place}"))
        else:
            pictures[name := f"Pictures/{place}.png"] = part.png
            body.append(_picture(part, name, paper))
    kinds = {"/": _KIND, "content.xml": "text/xml", "styles.xml": "text/xml"}
    entries = "".join(
        f'<manifest:file-entry manifest:full-path="{name}" manifest:media-type="{kind}"/>'
        for name, kind in {**kinds, **dict.fromkeys(pictures, "image/png")}.items()
    )
    return zipped(
        {
            "mimetype": _KIND.encode(),
            "content.xml": f"<office:document-content {_NAMES}><office:automatic-styles>"
            f"{''.join(styles)}</office:automatic-styles><office:body><office:text>"
            f"{''.join(body)}</office:text></office:body></office:document-content>",
            "styles.xml": _named_styles(paper, document.footer),
            "META-INF/manifest.xml": f'<manifest:manifest xmlns:manifest="{_OASIS}:manifest:1.0" '
            f'manifest:version="1.2">{entries}</manifest:manifest>',
            **pictures,
        }
    )


def _paragraph(style: str, text: str, markup_before: str = "") -> str:
    return f'<text:p text:style-name="{style}">{markup_before}{xml_text(text)}</text:p>'


def _titled(style: str, title: str, text: str) -> str:
    bold = f'<text:span text:style-name="Bold">{xml_text(title)}:</text:span> '
    return _paragraph(style, text, bold)


def _picture(picture: Picture, name: str, paper: Paper) -> str:
    width, height = kit.picture_size(picture, paper)
    frame = (
        f'<draw:frame text:anchor-type="as-char" svg:width="{width:.1f}pt" '
        f'svg:height="{height:.1f}pt"><draw:image xlink:href="{name}" xlink:type="simple"/>'
        f"<svg:desc>{xml_text(picture.caption)}</svg:desc></draw:frame>"
    )
    return _paragraph("Figure", "", frame) + _paragraph("Caption", picture.caption)


def _table(table: Listing, name: str) -> str:
    def row(texts: Sequence[str], style: str) -> str:
        cells = "".join(
            f'<table:table-cell table:style-name="{style}Cell" office:value-type="string">'
            f"{_paragraph(f'Table_20_{style}' + 'Right' * is_amount, text)}</table:table-cell>"
            for text, is_amount in zip(texts, table.is_amount)
        )
        return f'<table:table-row table:style-name="Row">{cells}</table:table-row>'

    columns = "".join(
        f'<table:table-column table:style-name="{name}.{n}"/>' for n in range(len(table.header))
    )
    header = f"<table:table-header-rows>{row(table.header, 'Heading')}</table:table-header-rows>"
    rows = "".join(row(texts, "Contents") for texts in table.texts)
    return (
        f'<table:table table:name="{name}" table:style-name="{name}">'
        f"{columns}{header * any(table.header)}{rows}</table:table>"
    )


def _style(name: str, family: str, properties: str, more: str = "", text: str = "") -> str:
    return (
        f'<style:style style:name="{name}" style:family="{family}" {more}>'
        f"<style:{family}-properties {properties}/>{text}</style:style>"
    )


def _table_styles(table: Listing, name: str, paper: Paper) -> list[str]:
    widths = kit.column_widths(table, paper)
    may_split = str(len(table.rows) > kit.MOST_ROWS_UNSPLIT).lower()
    whole = (
        f'style:width="{sum(widths):.1f}pt" table:align="left" fo:margin-top="2pt" '
        f'fo:margin-bottom="9pt" style:may-break-between-rows="{may_split}"'
    )
    return [_style(name, "table", whole)] + [
        _style(f"{name}.{n}", "table-column", f'style:column-width="{width:.1f}pt"')
        for n, width in enumerate(widths)
    ]


def _fixed_styles() -> list[str]:
    cell = (
        f'fo:padding-left="{kit.CELL_PADDING}pt" fo:padding-right="{kit.CELL_PADDING}pt" '
        f'fo:padding-top="2pt" fo:padding-bottom="2pt" fo:border-bottom="0.5pt solid {kit.RULE}"'
    )
    return [
        _style("Bold", "text", 'fo:font-weight="bold"'),
        _style("Row", "table-row", 'fo:keep-together="always"'),
        _style("ContentsCell", "table-cell", cell),
        _style("HeadingCell", "table-cell", f'{cell} fo:background-color="{kit.HEADER.fill}"'),
        *(
            _style(name, "paragraph", properties, f'style:parent-style-name="{parent}"')
            for name, (parent, properties) in _VARIANTS.items()
        ),
    ]


def _named_styles(paper: Paper, footer: str) -> str:
    styles = "".join(
        _style(
            name,
            "paragraph",
            f'fo:margin-top="{kind.above}pt" fo:margin-bottom="{kind.below}pt" fo:orphans="2" '
            f'fo:widows="2" fo:background-color="{kind.fill or "transparent"}" {properties}',
            f'style:display-name="{name.replace("_20_", " ")}"',
            f'<style:text-properties fo:font-family="{kit.FONT}" fo:font-size="{kind.size}pt" '
            f'fo:color="{kind.colour}" fo:font-weight="{"bold" if kind.is_bold else "normal"}"/>',
        )
        for name, (kind, properties) in _STYLES.items()
    )
    numbers = "Page <text:page-number>1</text:page-number> of <text:page-count>1</text:page-count>"
    return (
        f"<office:document-styles {_NAMES}><office:styles>{styles}</office:styles>"
        '<office:automatic-styles><style:page-layout style:name="Sheet">'
        f'<style:page-layout-properties fo:page-width="{paper.width}pt" '
        f'fo:page-height="{paper.height}pt" fo:margin-top="{kit.MARGIN}pt" fo:margin-bottom="30pt" '
        f'fo:margin-left="{kit.MARGIN}pt" fo:margin-right="{kit.MARGIN}pt"/><style:footer-style>'
        '<style:header-footer-properties fo:margin-top="12pt"/></style:footer-style>'
        "</style:page-layout></office:automatic-styles><office:master-styles>"
        '<style:master-page style:name="Standard" style:page-layout-name="Sheet"><style:footer>'
        f'<text:p text:style-name="Footer">{xml_text(footer)} · {numbers}</text:p>'
        "</style:footer></style:master-page></office:master-styles></office:document-styles>"
    )
