"""``mfenkf reproduce``: Snakemake, with the workflow of this installation."""

import os
import sys
from argparse import ArgumentParser
from itertools import takewhile
from pathlib import Path
from typing import Any, NoReturn

from mfenkf.files.atomic import write_text
from mfenkf.settings.installation import refuse_windows, workflow_folder

_OWN = ("--quick", "--configfile", "--configfiles", "--profile")
_SIZES = ("-c", "--cores", "-j", "--jobs")


def add_parser(commands: Any) -> None:
    parser = commands.add_parser(
        "reproduce",
        allow_abbrev=False,
        help="run the paper into ./results",
        description="Run the paper into ./results, with ./config.yaml if there is one.",
        epilog="Other arguments, such as targets, --dry-run or --cores N (default: all), "
        "go on to Snakemake.",
    )
    parser.add_argument("--quick", action="store_true", help="a small run, into results/quick")
    parser.add_argument(
        "--configfile",
        "--configfiles",
        nargs="+",
        action="extend",
        default=[],
        metavar="FILE",
        help="settings to lay over the others",
    )
    parser.add_argument("--profile", help="a Snakemake profile; `slurm` is built in")


def run(parser: ArgumentParser, words: list[str]) -> NoReturn:
    refuse_windows()
    home = workflow_folder()
    snakefile = ["--snakefile", str(home / "Snakefile")]
    # An option of ours ends the list before it, as in --forcerun pod --quick TARGET. Repeating
    # the Snakefile in its place keeps that list ended once the option is taken out.
    flags = list(takewhile(lambda word: word != "--", words))
    spaced = []
    for word in flags:
        if word.split("=")[0] in _OWN:
            spaced += snakefile
        spaced.append(word)
    options, others = parser.parse_known_args(spaced)
    _check_overrides(others)

    command = [sys.executable, "-P", "-m", "snakemake"]
    files = [home / "workflow/configs/quick.yaml"] if options.quick else []
    targets = [word for word in options.configfile[1:] if _is_target(word)]
    files += [_for_snakemake(Path(file)) for file in options.configfile if file not in targets]
    if files:
        command += ["--configfile", *map(str, files)]
    if options.profile:
        command += ["--profile", _profile(options.profile, home)]
    elif not any(word.startswith(_SIZES) for word in others):
        command += ["--cores", "all"]
    os.execv(sys.executable, [*command, *snakefile, *targets, *others, *words[len(flags) :]])


def _is_target(word: str) -> bool:
    """Whether a word after a config file is no further one."""
    if Path(word).suffix.lower() in (".yaml", ".yml", ".json"):
        return False
    return word.startswith("results/") or not os.path.isfile(word)


def _profile(name: str, home: Path) -> str:
    """The built-in profile of that name, unless the user has one there."""
    path = Path(name)
    built_in = home / "profiles" / path.name
    is_own = path.is_file() or any(path.glob("config*.yaml")) or any(path.glob("profile*.yaml"))
    return name if is_own or not built_in.is_dir() else str(built_in)


def _check_overrides(words: list[str]) -> None:
    """Snakemake would answer a malformed --config with a traceback."""
    from mfenkf.files.yaml_text import read_overrides

    for place, flag in enumerate(words):
        if flag in ("--config", "-C"):
            read_overrides(takewhile(lambda word: not word.startswith("-"), words[place + 1 :]))


def _for_snakemake(path: Path) -> Path:
    """Snakemake reads --configfile before the workflow can, and only as UTF-8."""
    from hashlib import sha256

    from mfenkf.files.yaml_text import read_file, read_text

    empty = not read_file(path)
    text = read_text(path)
    if not empty and text.encode() == path.read_bytes():
        return path
    copy = Path(".snakemake", "configs", sha256(text.encode()).hexdigest()[:16], path.name)
    write_text(copy, "{}" if empty else text)
    return copy
