"""Where the workflow is, and where it can run."""

import sys
from pathlib import Path

from mfenkf.errors import UserError


def workflow_folder() -> Path:
    """Where the Snakefile is: inside an installed package, or at the root of a clone."""
    package = Path(__file__).resolve().parents[1]
    return package / "bundled" if (package / "bundled").is_dir() else package.parents[1]


def study_files() -> list[Path]:
    """The settings of the studies beyond the paper. They lie under every config, as defaults."""
    return sorted((workflow_folder() / "workflow/studies").glob("*.yaml"))


def refuse_windows() -> None:
    if sys.platform == "win32":
        raise UserError("The workflow needs a POSIX shell and paths. On Windows, run it in WSL.")
