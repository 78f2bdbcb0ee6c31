"""The Snakefile's first step: from the command line and the config files to a `Plan`."""

import atexit
import gc
import io
import shlex
import sys
from argparse import Namespace
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from typing import Any

from snakemake.logging import logger
from snakemake.settings.enums import Quietness

from mfenkf.errors import UserError
from mfenkf.files.yaml_text import read_overrides
from mfenkf.pipeline.config.validation import load
from mfenkf.pipeline.planning import targets
from mfenkf.pipeline.planning.console import Progress, closing_line
from mfenkf.pipeline.planning.local import JOB_COMMAND
from mfenkf.pipeline.planning.plan import Plan

JOB = shlex.join(JOB_COMMAND)

_MOST_CELLS_LISTED = 10_000
_LOCAL_EXECUTORS = (None, "local", "dryrun", "touch")


def make_plan(workflow: Any) -> Plan:
    """Exit with a short message if the config or a target cannot work."""
    given, arguments = workflow.config_settings, _command_line()
    files = [
        Path(workflow.basedir) / "config.yaml",
        *Path().glob("config.yaml"),
        *given.configfiles,
    ]
    try:
        overrides = read_overrides(given.config_args or ())
        plan = Plan(load(files, overrides), arguments.executor not in _LOCAL_EXECUTORS)
        if workflow.is_main_process:
            targets.check(plan, [*(arguments.targets or ()), *_paths(arguments.forcerun)])
    except UserError as error:
        sys.exit(str(error))
    if workflow.is_main_process and not (arguments.dryrun or arguments.verbose):
        Progress(plan.folder).attach(logger)
    if arguments.dryrun and not arguments.verbose and plan.paper_cells() > _MOST_CELLS_LISTED:
        # Counts alone: describing each job takes twice as long as planning it.
        workflow.output_settings.quiet = {Quietness.RULES, Quietness.PROGRESS}
    # The DAG is many objects and no garbage, and the collector would search it again and again.
    gc.set_threshold(100_000)
    return plan


def announce_results(plan: Plan) -> None:
    """Say where the results are, after Snakemake's own last lines."""
    atexit.register(print, closing_line(plan.folder), file=sys.stderr)


def growing(amount: float) -> Any:
    """A resource that doubles with each retry."""
    return lambda wildcards, attempt: round(amount * 2 ** (attempt - 1))


def _paths(names: list[str] | None) -> list[str]:
    return [name for name in names or () if "/" in name]


def _command_line() -> Namespace:
    """Snakemake tells a Snakefile neither its targets nor its executor, so parse them again."""
    from snakemake.cli import parse_args

    from_console = "snakemake" in Path(sys.argv[0]).parts[-2:]
    with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()):
        arguments: Namespace = parse_args(sys.argv[1:] if from_console else [])[1]
    return arguments
