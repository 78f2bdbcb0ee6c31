"""Digests of each stage's code. Snakemake cannot see into a package that a shell rule calls."""

import ast
from functools import cache
from pathlib import Path
from typing import Any

from mfenkf.settings.digests import digest, imported_files

PACKAGE = Path(__file__).parents[2]

_DOCUMENTED = (ast.Module, ast.ClassDef, ast.FunctionDef, ast.AsyncFunctionDef)


@cache
def code_digest(job: str, *reached: Any) -> str:
    return digest(map(_code, stage_files(job, *reached)))


def stage_files(job: str, *reached: Any) -> list[Path]:
    """A job's module, those of the classes or functions that it reaches by name, and their imports.

    A package's ``__init__`` is left out: it computes nothing, and names the whole library.
    """
    modules = [f"mfenkf.pipeline.jobs.{job}", *(each.__module__ for each in reached)]
    start = [PACKAGE.parent / f"{module.replace('.', '/')}.py" for module in modules]
    return sorted(imported_files(start, PACKAGE.parent, "mfenkf."))


@cache
def _code(path: Path) -> bytes:
    """The syntax tree, which has no comments or formatting, without its docstrings."""
    tree = ast.parse(path.read_bytes())
    for node in ast.walk(tree):
        if isinstance(node, _DOCUMENTED) and ast.get_docstring(node) is not None:
            del node.body[0]
    return ast.dump(tree).encode()
