# model -> snapshots -> surrogates -> cells -> summaries -> tables, figures and claims

from mfenkf.pipeline import paths
from mfenkf.pipeline.config import inputs
from mfenkf.pipeline.planning.commands import growing, job, one_of
from mfenkf.pipeline.planning.host import Host
from mfenkf.pipeline.planning.sources import code_digest
from mfenkf.pipeline.planning.targets import WHOLE

host = Host(workflow, config)
plan = host.plan
config.update(plan.config.plain(defaults=True))
RUN = plan.folder
LOGS = f"{RUN}/logs"
BENCHMARKS = f"{RUN}/benchmarks"
# The file records the software. `--sdm conda` takes the environment made from it, with mfenkf in it.
ENVIRONMENT = "mfenkf" if host.conda else "../../envs/environment.yaml"


report: "workflow/report/workflow.rst"


wildcard_constraints:
    algorithm=one_of(plan.algorithms),
    r=WHOLE,
    n_x=WHOLE,
    alpha=r"a1(?:\.[0-9]*[1-9])?|a2|adaptive",
    seed=WHOLE,
    seeds=WHOLE,


include: "workflow/rules/surrogates.smk"
include: "workflow/rules/cells.smk"
include: "workflow/rules/summaries.smk"
include: "workflow/rules/verdicts.smk"
include: "workflow/rules/reporting.smk"
include: "workflow/rules/frontiers.smk"
include: "workflow/rules/self_tuning.smk"


if plan.tunes:

    include: "workflow/rules/tuning.smk"


if "loss_terms" in plan.experiments:

    include: "workflow/rules/loss_terms.smk"


rule all:
    """The paper: Table 1, both figures, and a verdict on each claim."""
    default_target: True
    input:
        plan.paths(plan.products["all"]),


# `extensions`, `tune`, each frontier, and any other target that an experiment names.
for target in [name for name in plan.products if name != "all"]:

    rule:
        """All results of the study of this name."""
        name:
            target
        input:
            plan.paths(plan.products[target]),


onstart:
    host.speed_up_local_jobs()


onsuccess:
    host.announce_results()
