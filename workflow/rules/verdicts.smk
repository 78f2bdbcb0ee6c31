from dataclasses import replace

from mfenkf.pipeline.experiments.verdicts import FURTHER_RUNS, network_folder, network_of
from mfenkf.pipeline.planning.further_runs import FurtherRuns

further = FurtherRuns(plan)
OTHER_NETWORK = network_folder("{network}")
# The run's own network has an empty prefix.
PREFIX = f"(?:{network_folder('[1-9][0-9]*')})?"


use rule autoencoder as verdicts_autoencoder with:
    output:
        autoencoder=f"{RUN}/{OTHER_NETWORK}surrogates/autoencoder_r{{r}}.nc",
    log:
        f"{LOGS}/{OTHER_NETWORK}autoencoder_r{{r}}.log",
    benchmark:
        f"{BENCHMARKS}/{OTHER_NETWORK}autoencoder_r{{r}}.tsv"
    params:
        settings=lambda w: plan.stage(
            inputs.AutoencoderStage, r=int(w.r), training=further.training(int(w.network))
        ).json(),
        code=plan.code("autoencoder"),


use rule energy as verdicts_energy with:
    input:
        snapshots=f"{RUN}/snapshots.nc",
        surrogates=[
            f"{RUN}/{OTHER_NETWORK}{paths.surrogate('autoencoder', r)}" for r in plan.energy.r
        ],
    output:
        summary=f"{RUN}/{OTHER_NETWORK}energy.nc",
    log:
        f"{LOGS}/{OTHER_NETWORK}energy.log",
    benchmark:
        f"{BENCHMARKS}/{OTHER_NETWORK}energy.tsv"
    params:
        settings=lambda w: replace(
            plan.energy_stage(),
            training=further.training(int(w.network)),
            energy=replace(plan.energy, surrogates=["autoencoder"]),
        ).json(),
        code=plan.code("energy"),


rule further_batch:
    """Run further seeds at one point, for a claim that is close."""
    input:
        truths=lambda w: plan.paths(map(paths.truth, range(int(w.first), int(w.seeds)))),
        surrogates=lambda w: further.surrogates(network_of(w.prefix), w.algorithm, int(w.r)),
    output:
        runs=f"{RUN}/{{prefix}}further_runs/{CONFIGURATION}/seeds{{first}}-{{seeds}}.nc",
    log:
        f"{LOGS}/{{prefix}}further_runs/{CONFIGURATION}/seeds{{first}}-{{seeds}}.log",
    benchmark:
        f"{BENCHMARKS}/{{prefix}}further_runs/{CONFIGURATION}/seeds{{first}}-{{seeds}}.tsv"
    wildcard_constraints:
        prefix=PREFIX,
        first=WHOLE,
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=growing(500),
        runtime=growing(5 + len(plan.seeds)),
    params:
        settings=lambda w: further.recipe(network_of(w.prefix), w.algorithm, int(w.r)).json(),
        code=plan.code("further_runs"),
    shell:
        job(
            "further_runs {params.settings:q} {wildcards.n_x} {wildcards.alpha}",
            "{output.runs:q} {input.truths:q}",
        )


rule further_runs:
    """Gather the further seeds of one set of networks."""
    input:
        batches=lambda w: further.files(
            network_of(w.prefix), [each.path for each in further.batches(network_of(w.prefix))]
        ),
    output:
        runs=f"{RUN}/{{prefix}}{FURTHER_RUNS}",
    log:
        f"{LOGS}/{{prefix}}further_runs.log",
    wildcard_constraints:
        prefix=PREFIX,
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=200,
        runtime=2,
    params:
        listing=lambda w: further.listing(network_of(w.prefix)),
    shell:
        job("further_runs.gather {params.listing:q} {output.runs:q}")
