"""``mfenkf init``: a config to edit."""

import os
from argparse import Namespace
from pathlib import Path
from typing import Any

from mfenkf.errors import UserError
from mfenkf.files.atomic import write_text
from mfenkf.settings.installation import workflow_folder


def add_parser(commands: Any) -> None:
    parser = commands.add_parser("init", help="write a commented config to edit")
    parser.add_argument("file", nargs="?", default="config.yaml", help="default: config.yaml")
    parser.set_defaults(run=run)


def run(options: Namespace) -> None:
    path = Path(options.file)
    if os.path.lexists(path):
        raise UserError(f"{path} exists already. Move it away, or name another file.")
    write_text(path, (workflow_folder() / "config.yaml").read_text(encoding="utf-8"))
    option = "" if path == Path("config.yaml") else f" --configfile {path}"
    print(f"Wrote {path}. Edit it, then run: mfenkf reproduce{option}")
