"""The rules say what they do, and the manual shows them as they are."""

import html
import re
import runpy

from parts import ROOT


def test_every_rule_has_a_docstring():
    files = [ROOT / "Snakefile", *ROOT.glob("workflow/rules/*.smk")]
    text = "".join(file.read_text() for file in files)
    rules = re.findall(r"^ *(rule\b.*):\n *(.*)", text, re.MULTILINE)
    assert len(rules) > 30
    assert [rule for rule, first in rules if not first.startswith('"""')] == []


def test_the_manual_shows_todays_graph_of_rules():
    drawing = runpy.run_path(str(ROOT / "docs/draw_rules.py"))
    shown = re.findall(r"<title>(\w+)->(\w+)<", html.unescape(drawing["FIGURE"].read_text()))
    assert ("autoencoder", "cell") in shown
    assert set(shown) == drawing["edges"](), "run python docs/draw_rules.py"
