# model -> snapshots -> surrogates -> cells -> summaries -> tables, figures and claims

from mfenkf.pipeline import layout
from mfenkf.pipeline.planning.local import speed_up_local_jobs
from mfenkf.pipeline.planning.sources import code_digest
from mfenkf.pipeline.planning.plan import as_json
from mfenkf.pipeline.planning.start import JOB, announce_results, growing, make_plan
from mfenkf.pipeline.planning.targets import WHOLE

plan = make_plan(workflow)
config.update(plan.config.model_dump(mode="json"))
RUN = plan.folder
LOGS = f"{RUN}/logs"


report: "workflow/report/workflow.rst"


wildcard_constraints:
    algorithm="|".join(plan.bases),
    r=WHOLE,
    n_x=WHOLE,
    alpha=r"1(?:\.[0-9]*[1-9])?|2",
    seed=WHOLE,
    seeds=WHOLE,


include: "workflow/rules/surrogates.smk"
include: "workflow/rules/cells.smk"
include: "workflow/rules/summaries.smk"
include: "workflow/rules/reporting.smk"
include: "workflow/rules/tuning.smk"


rule all:
    """The paper: Table 1, both figures, and a verdict on each claim."""
    default_target: True
    input:
        plan.paths(layout.PRODUCTS["all"]),


rule extensions:
    """Beyond the paper: few members, and the mean adjustments."""
    input:
        plan.paths(layout.PRODUCTS["extensions"]),


rule tune:
    """The search for the inflations and radii of the few-members experiment."""
    input:
        plan.paths(layout.PRODUCTS["tune"]),


onstart:
    speed_up_local_jobs(workflow)


onsuccess:
    announce_results(plan)
