"""``mfenkf init``: a config to edit."""

import os
import re
import shlex
from argparse import Namespace
from pathlib import Path
from typing import Any

from mfenkf.errors import UserError
from mfenkf.files.atomic import write_text
from mfenkf.settings.installation import study_files, workflow_folder

# The comments and blank lines before a section, its name, the rest of that line, and its body.
_SECTION = re.compile(r"((?:#.*\n|\n)*)(\w+)(:.*\n)((?:\n* .*\n)*)")


def add_parser(commands: Any) -> None:
    parser = commands.add_parser("init", help="write a commented config to edit")
    parser.add_argument("file", nargs="?", default="config.yaml", help="default: config.yaml")
    parser.add_argument("--paper", action="store_true", help="without the further studies")
    parser.set_defaults(run=run)


def run(options: Namespace) -> None:
    path = Path(options.file)
    if os.path.lexists(path):
        raise UserError(f"{path} exists already. Move it away, or name another file.")
    files = [workflow_folder() / "config.yaml", *([] if options.paper else study_files())]
    write_text(path, _joined([file.read_text(encoding="utf-8") for file in files]))
    option = "" if path == Path("config.yaml") else f" --configfile {shlex.quote(str(path))}"
    print(f"Wrote {path}. Edit it, then run: mfenkf reproduce{option}")


def _joined(texts: list[str]) -> str:
    """One YAML file from several, with their comments. Sections of the same name become one."""
    sections: dict[str, str] = {}
    for text in texts:
        for comments, key, rest, body in _SECTION.findall(text):
            if key in sections:
                notes = "".join(f"  {line}\n" for line in comments.splitlines() if line)
                sections[key] += f"\n{notes}{body}"
            else:
                gap = "\n" if sections and comments.startswith("#") else ""
                sections[key] = gap + comments + key + rest + body
    return "".join(sections.values())
