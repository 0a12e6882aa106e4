"""What was released keeps working, and what was saved keeps opening."""

import inspect
import json
import re

import generated
import numpy as np
import pytest
from basinwise import core
from headless import ROOT

FIXTURES = ROOT / "tests/fixtures"


def interface(qgis):
    """One line for each thing that a script, a model or a program may rely on."""
    for algorithm in qgis.algorithms():
        for p in algorithm.parameterDefinitions():
            needed = p.defaultValue() is None and not p.flags() & p.Flag.FlagOptional
            default = "required" if needed else p.defaultValue()
            yield f"{algorithm.name()} {p.name()} {p.type()} {default}"
            yield from (f"{algorithm.name()} {p.name()}={x}" for x in getattr(p, "options", list)())
        # A saved model that lacks one of these is invalid, even if it has a default.
        inputs = [p for p in algorithm.parameterDefinitions() if not p.isDestination()]
        needed = sorted(p.name() for p in inputs if not p.flags() & p.Flag.FlagOptional)
        yield f"{algorithm.name()} in a model: {' '.join(needed)}"
        yield from (
            f"{algorithm.name()} => {name}" for name in (*algorithm.numbers, *algorithm.texts)
        )
    for name in core.__all__:
        thing = getattr(core, name)
        members = {key: x for key, x in vars(thing).items() if key == "__init__" or key[0] != "_"}
        yield f"core.{name}"
        for key, member in members.items() if inspect.isclass(thing) else [("", thing)]:
            function = getattr(member, "__func__", member)
            yield f"core.{name} {key}".strip()
            arguments = (
                inspect.signature(function).parameters.values()
                if inspect.isfunction(function)
                else ()
            )
            for place, a in enumerate(arguments):
                how = "keyword" if a.kind == a.KEYWORD_ONLY else place
                need = "required" if a.default is a.empty else "optional"
                yield f"core.{name} {key}({a.name}) {how} {need}"


def test_the_public_interface_is_as_pinned(qgis):
    pinned, found = set((FIXTURES / "interface.txt").read_text().splitlines()), set(interface(qgis))
    assert not pinned - found, "These were released, and must keep working."
    assert not found - pinned, "Add these to interface.txt if they are meant to be public for good."


def test_a_saved_variogram_always_loads():
    variogram, transform = core.variogram_from_json((FIXTURES / "variogram_1.json").read_text())
    assert variogram == core.Variogram("spherical", 0.2, 45_000, 0.01, 30, 0.5)
    assert transform == core.Transform("log10", 1)


def test_a_saved_nested_variogram_always_loads():
    variogram, transform = core.variogram_from_json((FIXTURES / "variogram_2.json").read_text())
    assert variogram == core.Variogram("spherical", 0.2, 45_000, 0.01, 30, 0.5, 0.25, 4000)
    assert transform == core.Transform("log10", 1)


@pytest.mark.parametrize(("method", "version"), [("site", 1), ("pooled", 1), ("site", 2)])
def test_a_saved_streamflow_model_always_gives_its_flows(method, version):
    saved = FIXTURES / f"streamflow_{method}_{version}.json"
    model = core.StreamflowModel.from_json(saved.read_text())
    assert model.stations == ["007", "Río"]
    expected = json.loads((FIXTURES / f"streamflow_flows_{version}.json").read_text())[method]
    assert np.concatenate(list(model.simulate(2, seed=7))).ravel() == pytest.approx(
        expected, rel=1e-5
    )


def test_a_saved_streamflow_model_with_members_always_gives_their_flows():
    model = core.StreamflowModel.from_json((FIXTURES / "streamflow_site_3.json").read_text())
    expected = json.loads((FIXTURES / "streamflow_flows_3.json").read_text())
    flows = [next(model.simulate(1, seed=7, member=member)) for member in range(model.members)]
    assert np.ravel(flows) == pytest.approx(expected, rel=1e-5)


def test_a_saved_streamflow_model_of_daily_flows_always_gives_its_low_days():
    model = core.StreamflowModel.from_json((FIXTURES / "streamflow_site_4.json").read_text())
    expected = json.loads((FIXTURES / "streamflow_flows_4.json").read_text())
    for name, draw in (("flow", model.simulate), ("low_share", model.simulate_low_shares)):
        drawn = [next(draw(1, seed=7, member=member)) for member in range(model.members)]
        assert np.ravel(drawn) == pytest.approx(expected[name], rel=1e-5)
    older = core.StreamflowModel.from_json((FIXTURES / "streamflow_site_3.json").read_text())
    assert (model.knows_days, older.knows_days) == (True, False)


def test_the_generated_files_are_current(qgis):
    assert generated.REFERENCE.read_text() == generated.reference(qgis), "Run scripts/generate."
    assert generated.STRINGS.read_text() == generated.strings(qgis), "Run scripts/generate."


def test_every_algorithm_and_parameter_has_its_help(qgis):
    for algorithm in qgis.algorithms():
        assert not algorithm.icon().isNull()
        assert algorithm.tags()
        assert (ROOT / "docs" / algorithm.helpUrl().rpartition("/")[2]).with_suffix(".md").exists()
        assert all(parameter.help() for parameter in algorithm.parameterDefinitions())


def test_the_manuals_links_lead_somewhere_and_the_versions_agree():
    for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]:
        for target, anchor in re.findall(r"\]\((?!http)([^)#]+)#?([^)]*)\)", page.read_text()):
            assert (page.parent / target).exists(), (page, target)
            if anchor:
                assert re.search(
                    rf"^#+ {anchor.replace('-', '.')}$",
                    (page.parent / target).read_text(),
                    re.I | re.M,
                ), anchor
    files = ("metadata.txt", "pyproject.toml", "CITATION.cff")
    assert (
        len({re.search(r"^version\W+([\d.]+)", (ROOT / f).read_text(), re.M)[1] for f in files})
        == 1
    )
