"""The manual's web pages."""

import re
from html import unescape

import markdown
import pytest
from basinwise.algorithms.framework.manual_pages import html_of, write_manual
from headless import ROOT


def words(html):
    return unescape(re.sub(r"<[^>]*>", " ", html)).split()


def tags(html):
    return re.findall(r"<(h\d|table|tr|td|th|pre|code|img|a|em|strong|li)\b", html)


@pytest.mark.parametrize("page", [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))], ids=str)
def test_a_page_reads_as_python_markdown_has_it(page):
    text = page.read_text()
    theirs = markdown.markdown(text, extensions=["tables", "fenced_code"])
    assert words(html_of(text)) == words(theirs.replace("\\|", "|"))
    assert tags(html_of(text)) == tags(theirs)


def test_a_step_may_hold_code_and_a_list():
    html = html_of("3. Run\n   this:\n\n   ```sh\n   a < b\n   ```\n   - one\n4. Stop")
    assert html == (
        '<ol start="3"><li><p>Run\nthis:</p>\n<pre><code>a &lt; b\n</code></pre>\n'
        "<ul><li><p>one</p></li></ul></li><li><p>Stop</p></li></ol>"
    )


def test_every_link_and_picture_of_the_pages_leads_somewhere(tmp_path):
    write_manual(ROOT, tmp_path)
    links = [
        (tmp_path / (file or page.name), anchor)
        for page in tmp_path.glob("*.html")
        for file, anchor in re.findall(r'(?:href|src)="(?!http)([^"#]*)#?([^"]*)', page.read_text())
    ]
    assert len(links) > 100
    for file, anchor in links:
        assert file.exists()
        assert not anchor or f'id="{anchor}"' in file.read_text(), (file, anchor)


def test_the_tutorial_names_sample_files_for_every_form(qgis, sample):
    tutorial = (ROOT / "docs/tutorial.md").read_text()
    for algorithm in qgis.algorithms():
        if algorithm.name() in ("downloaddata", "sampledata"):  # These read no file.
            continue
        row = re.search(rf"^\| \*{re.escape(algorithm.title)}\* \|(.*)", tutorial, re.M)
        assert row, algorithm.name()
        given = dict(re.findall(r"\*([^*]+)\* `([^`]+)`", row[1]))
        labels = {own.description().partition(" (")[0] for own in algorithm.parameterDefinitions()}
        assert set(given) <= labels, algorithm.name()
        files = [sample / value for value in given.values() if "." in value]
        assert files, algorithm.name()
        assert all(file.is_file() for file in files), algorithm.name()


def test_the_reference_names_all_that_each_algorithm_takes_and_gives(qgis):
    parts = (ROOT / "docs/reference.md").read_text().split("\n### ")
    sections = {part.partition("\n")[0].lower(): part for part in parts}
    for algorithm in qgis.algorithms():
        text = sections[algorithm.name()]
        text += "".join(sections[whole] for whole in re.findall(r"\[([a-z ]+)\]\(#\S+\)[;.]", text))
        names = [own.name() for own in algorithm.parameterDefinitions()]
        names += [*algorithm.numbers, *algorithm.texts]
        assert not [name for name in names if f"`{name}`" not in text], algorithm.name()
