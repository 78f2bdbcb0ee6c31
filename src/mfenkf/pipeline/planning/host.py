"""All that touches Snakemake's internals. Check this file when Snakemake is upgraded."""

import atexit
import gc
import json
import os
import sys
from argparse import Namespace
from collections.abc import Mapping
from pathlib import Path
from traceback import walk_stack
from typing import Any

from snakemake.logging import logger
from snakemake.settings.enums import Quietness
from snakemake.settings.types import DeploymentMethod

from mfenkf.errors import UserError
from mfenkf.files.atomic import write_text
from mfenkf.files.yaml_text import read_overrides
from mfenkf.pipeline import paths
from mfenkf.pipeline.planning import targets
from mfenkf.pipeline.planning.commands import PYTHON_VARIABLE, start_fork_server
from mfenkf.pipeline.planning.console import ProgressLines, closing_line
from mfenkf.pipeline.planning.plan import Plan
from mfenkf.pipeline.schema import Config, load
from mfenkf.settings.installation import refuse_windows, workflow_folder

_MOST_CELLS_LISTED = 10_000
_CYCLES_WORTH_COMPILING = 10_000  # of all cells together
_LOCAL_EXECUTORS = (None, "local", "dryrun", "touch")


class Host:
    """The Snakemake that runs the Snakefile, by itself or as a module of another workflow.

    It exits with a short message if the config or a target cannot work.
    """

    def __init__(self, workflow: Any, config: Mapping[str, Any]) -> None:
        self.workflow, self.arguments = workflow, _command_line()
        self.is_module = not workflow.modifier.is_main_snakefile()
        self.forced = set(map(os.path.relpath, self.arguments.forcerun or ()))
        try:
            refuse_windows()
            self.plan = Plan(self._config(config))
            cells = targets.check(self.plan, self._targets()) if workflow.is_main_process else 0
        except UserError as error:
            sys.exit(str(error))
        on_cluster = self.arguments.executor not in _LOCAL_EXECUTORS
        chosen = self.plan.config.bundle_seeds
        self.bundles = on_cluster if chosen is None else chosen
        self.conda = DeploymentMethod.CONDA in workflow.deployment_settings.deployment_method
        os.environ[PYTHON_VARIABLE] = "python" if self.conda else sys.executable
        if workflow.is_main_process and not (self.is_module or self.arguments.verbose):
            self._shorten_console(cells)
        # The DAG is many objects and no garbage, and the collector would search it again and again.
        gc.set_threshold(100_000)

    def _config(self, config: Mapping[str, Any]) -> Config:
        """Read the files and the words of --config anew, for Snakemake has lost their spelling."""
        defaults, given = workflow_folder() / "config.yaml", self.workflow.config_settings
        if self.is_module:
            return load([defaults], json.loads(json.dumps(config, default=str)))
        beside = Path(self.workflow.basedir) / "config.yaml"
        files = [beside if beside.exists() else defaults, *Path().glob("config.yaml")]
        return load([*files, *given.configfiles], read_overrides(given.config_args or ()))

    def _targets(self) -> list[str]:
        """As a module, only those that can be ours."""
        asked = [*(self.arguments.targets or ()), *(name for name in self.forced if "/" in name)]
        ours = f"{self.plan.folder}/"
        return [
            name
            for name in asked
            if not self.is_module or name.startswith(ours) or not {"/", "."} & set(name)
        ]

    def _shorten_console(self, cells: int) -> None:
        if not self.arguments.dryrun:
            ProgressLines(self.plan.folder).attach(logger)
        elif cells > _MOST_CELLS_LISTED:
            # Counts alone: describing each job takes twice as long as planning it.
            self.workflow.output_settings.quiet = {Quietness.RULES, Quietness.PROGRESS}

    def cells(self, experiment: str, cell_rule: Any, bundle_rule: Any) -> list[str]:
        """What a summary waits for: its cells, or the bundles that write them.

        Beside a finished bundle it needs those cells that are lost, forced, or to be deleted.
        """
        plan, needed = self.plan, []
        if self.bundles and {cell_rule.name, bundle_rule.name} & self.forced:
            # Run every bundle, and have it keep none of the cells that exist now.
            self.workflow.dag.forcerules.add(bundle_rule)
            if not self.arguments.dryrun:
                write_text(f"{plan.folder}/{paths.FORCED}", "")
        for configuration in plan.configurations(experiment):
            cells = plan.paths(map(configuration.cell, plan.seeds))
            (bundle,) = plan.paths([configuration.bundle(len(cells))])
            if self.arguments.delete_all_output:
                needed += [bundle, *cells]
            elif not self.bundles:
                needed += cells
            elif os.path.exists(bundle) and bundle_rule not in self.workflow.dag.forcerules:
                needed += [bundle, *(c for c in cells if c in self.forced or not os.path.exists(c))]
            else:
                needed.append(bundle)
        return needed

    def speed_up_local_jobs(self) -> None:
        """For thousands of short jobs on one machine."""
        if not self.workflow.local_exec:
            return
        # No option lifts the default limit of 100 jobs a second. In Snakemake 9.27 each finished
        # job leaves it a timer, and after a few hundred the scheduler needs a core of its own.
        limiter = getattr(self.workflow.scheduler, "job_rate_limiter", None)
        if limiter and (limiter.max_jobs, limiter.timespan) == (100, 1):
            self.workflow.scheduler.job_rate_limiter = None
        cells = sum(job.rule.name in ("cell", "bundle") for job in self.workflow.dag.needrun_jobs())
        if cells > 1 and sys.platform == "linux" and not self.conda:
            cycles = cells * self.plan.config.assimilation.cycles
            own = any(each.network for each in self.plan.algorithms.values())
            start_fork_server(compiled=cycles >= _CYCLES_WORTH_COMPILING, torch=own)

    def announce_results(self) -> None:
        """Say where the results are, after Snakemake's own last lines."""
        atexit.register(print, closing_line(self.plan.folder), file=sys.stderr)


def _command_line() -> Namespace:
    """The parsed command line, from the frame of Snakemake's own caller.

    While a Snakefile is read, Snakemake tells it neither its targets nor its executor. Parsing
    `sys.argv` again would miss a relative ``--profile``, for ``--directory`` has moved us by then.
    This is the only place that looks into a frame. Where there is none, as under Snakemake's
    Python API, the defaults serve: targets go unchecked, and seeds are bundled only on request.
    """
    from snakemake.cli import args_to_api, get_argument_parser

    for frame, _ in walk_stack(None):
        if frame.f_code is args_to_api.__code__:
            arguments = frame.f_locals.get("args")
            if isinstance(arguments, Namespace):
                return arguments
    defaults: Namespace = get_argument_parser().parse_args([])
    return defaults
