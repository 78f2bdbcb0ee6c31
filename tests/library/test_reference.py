"""Each public name is in the reference, says what it takes and gives, and has a working example."""

import doctest
import inspect
import re
from operator import attrgetter

import pytest
from parts import ROOT

import mfenkf

NAMES = [
    *(name for name in mfenkf.__all__ if name != "control_variates"),
    *(f"control_variates.{name}" for name in mfenkf.control_variates.__all__),
]
REFERENCE = (ROOT / "docs/reference.rst").read_text()
METHODS = [
    f"{name}.{method}"
    for name, methods in re.findall(r"autoclass:: (\w+)\n +:members: (.*)", REFERENCE)
    for method in methods.split(", ")
]


def public(name):
    return attrgetter(name)(mfenkf)


def sections(thing):
    """Of its own docstring, by heading."""
    text = inspect.cleandoc(thing.__doc__ or "") + "\n"
    return dict(re.findall(r"^(\w+):\n((?:    .*\n|\n)+)", text, re.MULTILINE))


def arguments(thing):
    if inspect.isclass(thing) and (issubclass(thing, Exception) or thing is mfenkf.Coupling):
        return set()
    return set(inspect.signature(thing).parameters)


@pytest.mark.parametrize("name", NAMES)
def test_the_reference_has_it(name):
    assert re.search(rf"^\.\. auto\w+:: (mfenkf\.)?{name}$", REFERENCE, re.MULTILINE)


@pytest.mark.parametrize("name", NAMES)
def test_it_describes_each_argument_and_what_it_returns(name):
    thing = public(name)
    parts = sections(thing)
    described = parts.get("Args", parts.get("Attributes", ""))
    assert set(re.findall(r"^    \**(\w+):", described, re.MULTILINE)) == arguments(thing)
    if inspect.isfunction(thing) and thing.__annotations__["return"] not in (None, "None"):
        assert "Returns" in parts


@pytest.mark.parametrize("name", METHODS)
def test_a_method_in_the_reference_is_described(name):
    assert inspect.getdoc(public(name))


@pytest.mark.parametrize("name", NAMES)
def test_its_example_runs(name, tmp_path, monkeypatch):
    """As a reader would run it: with the public names and NumPy, and nothing of its module."""
    monkeypatch.chdir(tmp_path)
    names = {}
    exec("import mfenkf, numpy as np; from mfenkf import *", names)
    text = sections(public(name))["Examples"]
    example = doctest.DocTestParser().get_doctest(text, names, name, None, 0)
    report = []
    failed, tried = doctest.DocTestRunner(verbose=False).run(example, out=report.append)
    assert tried
    assert not failed, "".join(report)
