"""Digests of each stage's code. Snakemake cannot see into a package that a shell rule calls."""

import ast
import re
from functools import cache
from pathlib import Path
from typing import Any

from mfenkf.settings.digests import digest, imported_files, user_files
from mfenkf.settings.loading import BUILT_IN
from mfenkf.settings.model import ModelSection

PACKAGE = Path(__file__).parents[2]

_DOCUMENTED = (ast.Module, ast.ClassDef, ast.FunctionDef, ast.AsyncFunctionDef)


@cache
def code_digest(job: str, *reached: Any) -> str:
    return digest(map(_code, stage_files(job, *reached)))


def job_digest(job: str, model: ModelSection) -> str:
    """Of a job that runs a model."""
    return digest([code_digest(job).encode(), model_digest(model.name, model.file).encode()])


@cache
def model_digest(name: str, file: str | None) -> str:
    """Of the built-in models that a config uses. A user's own files have a digest of their own."""
    return digest(map(_code, model_files(name, file)))


def model_files(name: str, file: str | None) -> list[Path]:
    """The code of the built-in model ``name``, or of those that a user's ``file`` mentions."""
    words = {name.lower()}
    if file:
        texts = (each.read_text(errors="replace") for each in user_files(file))
        words = {word for text in texts for word in re.findall(r"\w+", text)}
    start = [PACKAGE / f"models/{each}.py" for each in BUILT_IN if each in words]
    return sorted(imported_files(start, PACKAGE.parent, "mfenkf."))


def stage_files(job: str, *reached: Any) -> list[Path]:
    """A job's module, those of the functions that it reaches by name, and their imports."""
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
