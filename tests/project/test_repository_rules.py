"""The checks of scripts/package, on small zips that each break one rule."""

import zipfile

import pytest
from repository_rules import MOST_BYTES, broken_rules, left_to_owner

METADATA = (
    "[general]\nname=Brook\ndescription=Flows\nabout=Flows\nversion=1.0\n"
    "qgisMinimumVersion=3.22\nauthor=A hydrologist\n"
)


def plugin_zip(tmp_path, changes, folder="brook"):
    files = {"__init__.py": "", "LICENSE": "GPL", "metadata.txt": METADATA, **changes}
    with zipfile.ZipFile(tmp_path / "brook.zip", "w") as zipped:
        for name, content in files.items():
            if content is not None:
                zipped.writestr(f"{folder}/{name}", content)
    return tmp_path / "brook.zip"


def test_a_sound_zip_lacks_only_what_its_owner_has_not_said(tmp_path):
    archive = plugin_zip(tmp_path, {"metadata.txt": METADATA + "homepage=https://example.org\n"})
    assert broken_rules(archive) == []
    assert list(left_to_owner(archive)) == ["email", "repository", "tracker"]


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("LICENSE", None, "LICENSE is missing"),
        ("core/.DS_Store", "", "hidden"),
        ("fast.so", "", "compiled"),
        ("__init__.py", "eval(input())  # noqa\n", "S307"),
        ("metadata.txt", METADATA + "changelog=95 % bands\n", "cannot be read"),
        ("metadata.txt", METADATA.replace("qgisMin", "qgismin"), "lacks qgisMinimumVersion"),
        ("metadata.txt", METADATA.replace("A hydro", "A/B hydro"), "slash"),
        ("metadata.txt", METADATA + "icon=icon.svg\n", "icon.svg is missing"),
        ("metadata.txt", METADATA + "tracker=http://bugs\n", "tracker is no public address"),
    ],
    ids=lambda value: str(value)[-20:],
)
def test_a_broken_rule_is_named(tmp_path, name, content, words):
    (broken,) = broken_rules(plugin_zip(tmp_path, {name: content}))
    assert words in broken


def test_a_large_zip_in_a_folder_that_python_cannot_import_breaks_two_rules(tmp_path):
    size, name = broken_rules(plugin_zip(tmp_path, {"dem.tif": bytes(MOST_BYTES)}, "brook-1.0"))
    assert "25 MB" in size
    assert "'brook-1.0'" in name
