"""The ``mfenkf`` command. It imports nothing heavy, so that --help answers at once."""

import argparse
import os
import sys
from collections.abc import Sequence
from itertools import takewhile
from pathlib import Path

from mfenkf import __version__
from mfenkf.errors import UserError
from mfenkf.files.atomic import write_text


def workflow_folder() -> Path:
    """Where the Snakefile is: inside an installed package, or at the root of a clone."""
    package = Path(__file__).resolve().parents[1]
    return package / "bundled" if (package / "bundled").is_dir() else package.parents[1]


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="mfenkf", description="Multifidelity ensemble Kalman filters (Popov and Sandu)."
    )
    parser.add_argument("--version", action="version", version=f"mfenkf {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    reproduce = commands.add_parser(
        "reproduce",
        allow_abbrev=False,
        help="run the paper into ./results",
        description="Run the paper into ./results, with ./config.yaml if there is one.",
        epilog="Other arguments, such as targets or --dry-run, go on to Snakemake.",
    )
    reproduce.add_argument("-c", "--cores", metavar="N", help="how many to use (default: all)")
    reproduce.add_argument("--quick", action="store_true", help="a small run, into results/quick")
    reproduce.add_argument(
        "--configfile",
        "--configfiles",
        nargs="+",
        action="extend",
        default=[],
        metavar="FILE",
        help="settings to lay over the others",
    )
    reproduce.add_argument("--profile", help="a Snakemake profile; `slurm` is built in")
    init = commands.add_parser("init", help="write a commented config to edit")
    init.add_argument("file", nargs="?", default="config.yaml", help="default: config.yaml")
    return parser


def _init(path: Path) -> None:
    if os.path.lexists(path):
        raise UserError(f"{path} exists already. Move it away, or name another file.")
    write_text(path, (workflow_folder() / "config.yaml").read_text(encoding="utf-8"))
    option = "" if path == Path("config.yaml") else f" --configfile {path}"
    print(f"Wrote {path}. Edit it, then run: mfenkf reproduce{option}")


def _for_snakemake(path: Path) -> Path:
    """Snakemake reads --configfile before the workflow can, and only as UTF-8."""
    from hashlib import sha256

    from mfenkf.files.yaml_text import read_file, read_text

    empty, text = not read_file(path), read_text(path)
    if not empty and text.encode() == path.read_bytes():
        return path
    copy = Path(".snakemake", "configs", sha256(text.encode()).hexdigest()[:16], path.name)
    write_text(copy, "{}" if empty else text)
    return copy


def snakemake_command(options: argparse.Namespace, others: Sequence[str]) -> list[str]:
    from mfenkf.files.yaml_text import read_overrides

    if "--config" in others:  # Snakemake would answer a malformed one with a traceback
        after = others[others.index("--config") + 1 :]
        read_overrides(takewhile(lambda word: not word.startswith("-"), after))
    home = workflow_folder()
    files = [home / "workflow/configs/quick.yaml"] if options.quick else []
    files += [_for_snakemake(Path(file)) for file in options.configfile]
    command = [sys.executable, "-P", "-m", "snakemake"]
    if files:
        command += ["--configfile", *map(str, files)]
    if options.profile:
        built_in = home / "profiles" / Path(options.profile).name
        own = Path(options.profile).exists() or not built_in.is_dir()
        command += ["--profile", options.profile if own else str(built_in)]
    if options.cores or not options.profile:
        command += ["--cores", options.cores or "all"]
    return [*command, "--snakefile", str(home / "Snakefile"), *others]


def main(arguments: Sequence[str] | None = None) -> None:
    parser = _parser()
    options, others = parser.parse_known_args(arguments)
    try:
        if options.command == "reproduce":
            os.execv(sys.executable, snakemake_command(options, others))
        if others:
            parser.error(f"unrecognized arguments: {' '.join(others)}")
        _init(Path(options.file))
    except UserError as error:
        sys.exit(str(error))
