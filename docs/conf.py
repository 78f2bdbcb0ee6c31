"""Sphinx's settings for `make docs`.

The pages are plain Markdown that GitHub shows too. So the source folder is the repository's root,
where their relative links hold, and what only Sphinx needs is added here as it reads them.
Equations are Unicode text, so the site loads nothing from the network.
"""

import re
from pathlib import Path

from docutils import nodes
from pygments.lexers import PythonLexer
from sphinx import addnodes

import mfenkf

project = "mfenkf"
release = mfenkf.__version__

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
root_doc = "docs/index"
include_patterns = [
    "README.md",
    "CHANGELOG.md",
    "docs/*",
    "examples/*/README.md",
    "results/published/**.md",
]
exclude_patterns = [".*", "site"]

myst_enable_extensions = ["html_image"]
myst_heading_anchors = 4
smartquotes = False  # they would change "6h" and --flags

default_role = "py:obj"
autodoc_typehints = "none"
autodoc_member_order = "bysource"
autodoc_preserve_defaults = True
# Torch takes as long to import as the site takes to build.
autodoc_mock_imports = [
    *("lightning_fabric", "pytorch_lightning", "pytorch_optimizer", "torch"),
    "mfenkf.training.module",
]
napoleon_use_ivar = True
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"mfenkf {release}"
html_theme_options = {"light_css_variables": {"code-font-size": "72%"}}  # 100 columns fit
html_show_copyright = False
html_copy_source = False


def _with_navigation(index: str) -> str:
    """Each section of the index becomes one of the sidebar, with the pages that its list has."""
    index = index.replace("(reference.rst)", "(reference)")
    for section in index.split("\n## ")[1:]:
        heading = section.splitlines()[0]
        links = re.findall(r"^- \[(.+?)\]\((.+?)\)", section, re.MULTILINE)
        entries = "\n".join(f"{title} <{page}>" for title, page in links)
        index += f"\n```{{toctree}}\n:hidden:\n:caption: {heading}\n\n{entries}\n```\n"
    return index


def _complete(app, name, source):
    if name == root_doc:
        source[0] = _with_navigation(source[0])
    elif name.startswith("results/"):  # pages link to these tables, but the sidebar leaves them out
        title = "" if source[0].startswith("# ") else f"# {Path(name).name}\n\n"
        source[0] = f"---\norphan: true\n---\n{title}{source[0]}"


def _link_public_names(app, page):
    """`assimilate` and `Grid(template)` in a page lead to the reference."""
    if app.env.docname == "docs/reference":
        return
    for code in list(page.findall(nodes.literal)):
        name = code.astext().removeprefix("mfenkf.").partition("(")[0]
        in_text = isinstance(code.parent, nodes.paragraph)
        # Without arguments, these mostly mean a variable of a result or a target.
        ambiguous = code.astext() in ("forecast", "ocean", "crps", "rank_histogram")
        if name in mfenkf.__all__ and in_text and not ambiguous:
            target = f"mfenkf.{name}"
            link = addnodes.pending_xref(refdomain="py", reftype="obj", reftarget=target)
            code.replace_self(link)
            link += code


def _front_door(app, error):
    if error is None:
        forward = f'<meta http-equiv="refresh" content="0; url={root_doc}.html">\n'
        Path(app.outdir, "index.html").write_text(forward)


def setup(app):
    app.add_lexer("snakemake", PythonLexer)
    app.connect("source-read", _complete)
    app.connect("doctree-read", _link_public_names)
    app.connect("build-finished", _front_door)
