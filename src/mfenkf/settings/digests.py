"""Digests of code, and of all that it imports."""

import ast
import hashlib
import os
import sys
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path


def user_digest(file: str) -> str:
    """Changes with any of `user_files`."""
    return _of_files(user_files(file))


def own_digest(file: str) -> str:
    """Changes with a file and those that it imports, whatever else in its folder has been run."""
    path = Path(os.path.abspath(file))
    return _of_files(sorted(imported_files([path], path.parent), key=str))


def _of_files(files: Iterable[Path]) -> str:
    return digest(each.read_bytes().replace(b"\r\n", b"\n") for each in files)


def user_files(file: str) -> list[Path]:
    """A user's file, and those in its folder that it imports or has imported."""
    path = Path(os.path.abspath(file))
    loaded = [
        found
        for name, module in list(sys.modules.items())
        for found in _files(name, path.parent)
        if str(found) == getattr(module, "__dict__", {}).get("__file__")
    ]
    return sorted(imported_files([path, *loaded], path.parent), key=str)


def digest(parts: Iterable[bytes]) -> str:
    return hashlib.sha256(b"".join(parts)).hexdigest()[:16]


def imported_files(files: Iterable[Path], root: Path, package: str = "") -> set[Path]:
    """``files``, and those under ``root`` that they import, at any depth.

    With a ``package``, only its own count, and not its ``__init__``, which names all of it.
    """
    front = root / package.removesuffix(".") / "__init__.py" if package else None
    found, pending = set(), list(files)
    while pending:
        if (path := pending.pop()) not in found:
            found.add(path)
            names = (name for name in _imports(path, root) if name.startswith(package))
            further = (each for name in names for each in _files(name, root))
            pending += (each for each in further if each != front)
    return found


@cache
def _files(module: str, root: Path) -> list[Path]:
    """What importing ``module`` from ``root`` runs."""
    parts = module.split(".")
    folders = [root.joinpath(*parts[: depth + 1]) for depth in range(len(parts))]
    candidates = [*(folder / "__init__.py" for folder in folders), Path(f"{folders[-1]}.py")]
    return list(filter(os.path.isfile, candidates))


@cache
def _imports(path: Path, root: Path) -> list[str]:
    try:
        tree = ast.parse(path.read_bytes())
    except (SyntaxError, ValueError):  # whoever imports it will say so
        return []
    return list(_names(tree, path.relative_to(root).parts))


def _names(node: ast.AST, place: tuple[str, ...]) -> Iterator[str]:
    """The modules that a tree may import, in functions too, but not for type checking alone."""
    match node:
        case ast.Import(names):
            yield from (alias.name for alias in names)
        case ast.ImportFrom(module, names, level):
            parent = [*(place[:-level] if level else ()), *([module] if module else ())]
            yield ".".join(parent)
            yield from (".".join([*parent, alias.name]) for alias in names)
        case ast.Call(
            ast.Name("import_module" | "__import__") | ast.Attribute(attr="import_module"),
            [ast.Constant(str(name)), *_],
        ):
            yield name
        case ast.If(ast.Name("TYPE_CHECKING"), _, otherwise):
            yield from (name for child in otherwise for name in _names(child, place))
        case _:
            for child in ast.iter_child_nodes(node):
                yield from _names(child, place)
