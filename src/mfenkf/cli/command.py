"""The ``mfenkf`` command. It imports nothing heavy, so that --help answers at once."""

import argparse
import sys
from collections.abc import Sequence

from mfenkf import __version__
from mfenkf.cases.wording import printable
from mfenkf.cli import assimilate, emulate, forecast, hindcast, init, new, reproduce, tune
from mfenkf.errors import UserError

# Each has `add_parser(commands)`, whose parser's default `run` takes the parsed options.
_COMMANDS = (new, emulate, tune, assimilate, forecast, hindcast, reproduce, init)


def main(arguments: Sequence[str] | None = None) -> None:
    words = list(sys.argv[1:] if arguments is None else arguments)
    parser = argparse.ArgumentParser(
        prog="mfenkf", description="Multifidelity ensemble Kalman filters (Popov and Sandu)."
    )
    parser.add_argument("--version", action="version", version=f"mfenkf {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    for command in _COMMANDS:
        command.add_parser(commands)
    try:
        if words[:1] == ["reproduce"]:  # it passes on what it does not know
            reproduce.run(commands.choices["reproduce"], words[1:])
        options = parser.parse_args(words)
        options.run(options)
    except UserError as error:
        sys.exit("\n".join(map(printable, str(error).split("\n"))))
