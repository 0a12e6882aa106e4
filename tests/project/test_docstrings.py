"""Every public name is documented, and every example in a docstring runs."""

import doctest
import importlib
import inspect

import pytest
from basinwise import core
from headless import ROOT

WITH_EXAMPLES = sorted(
    ".".join(path.relative_to(ROOT).with_suffix("").parts)
    for folder in ("core", "algorithms")
    for path in (ROOT / folder).rglob("*.py")
    if ">>>" in path.read_text()
)


def undocumented(function, text):
    """The arguments of a function that the text does not list."""
    listed = {word.strip(",:") for word in text.split()}
    arguments = set(inspect.signature(function).parameters) - {"self", "cls"}
    return arguments - listed


@pytest.mark.parametrize("name", core.__all__)
def test_a_public_name_explains_its_arguments_and_has_an_example(name):
    thing = getattr(core, name)
    text = inspect.getdoc(thing)
    assert "Examples\n--------" in text
    if not inspect.isclass(thing):
        assert not undocumented(thing, text)
        assert "Returns\n-------" in text
        return
    for key, member in vars(thing).items():
        function = getattr(member, "__func__", member)
        if inspect.isfunction(function) and key == "__init__":
            assert not undocumented(function, text)
        elif inspect.isfunction(function) and not key.startswith("_"):
            assert function.__doc__, key
            assert not undocumented(function, function.__doc__), key


@pytest.mark.parametrize("module", WITH_EXAMPLES)
def test_the_examples_run(module):
    failed, attempted = doctest.testmod(importlib.import_module(f"basinwise.{module}"))
    assert attempted
    assert not failed
