rule save_config:
    """Save the whole config beside the results."""
    output:
        config=f"{RUN}/config.yaml",
    log:
        f"{LOGS}/config.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=100,
        runtime=1,
    params:
        config=lambda _: plan.saved_config(),
    shell:
        job("record {params.config:q} {output.config:q}")


rule energy:
    """Score each surrogate on the snapshots, for Table 1."""
    input:
        snapshots=f"{RUN}/snapshots.nc",
        surrogates=plan.paths(plan.energy_surrogates()),
    output:
        summary=f"{RUN}/energy.nc",
    log:
        f"{LOGS}/energy.log",
    benchmark:
        f"{BENCHMARKS}/energy.tsv"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=growing(600),
        runtime=growing(5),
    params:
        settings=lambda _: plan.energy_stage().json(),
        code=plan.code("energy"),
    shell:
        job("energy {params.settings:q} {input.snapshots:q} {output.summary:q}")


rule summary:
    """Gather the cells of one experiment."""
    input:
        recipes=lambda w: plan.recipes(w.experiment),
        cells=lambda w: host.cells(w.experiment, rules.cell.rule, rules.bundle.rule),
    output:
        summary=f"{RUN}/{{experiment}}.nc",
    log:
        f"{LOGS}/{{experiment}}.log",
    wildcard_constraints:
        experiment=one_of(plan.sweeps),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=growing(800),
        runtime=growing(10),
    params:
        settings=lambda w: plan.gathering(w.experiment).json(),
        grid=lambda w: plan.grid_digest(w.experiment),
        code=code_digest("summary"),
    shell:
        job("summary {params.settings:q} {output.summary:q}")


rule cost:
    """Time the algorithms of one experiment, in turns."""
    input:
        recipes=lambda w: plan.recipes(w.experiment),
        surrogates=lambda w: plan.experiment_surrogates(w.experiment),
        truth=f"{RUN}/truth/seed0.nc",
    output:
        cost=f"{RUN}/{{experiment}}_cost.nc",
    log:
        f"{LOGS}/{{experiment}}_cost.log",
    wildcard_constraints:
        experiment=one_of(plan.sweeps),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=growing(500),
        runtime=growing(10),
    params:
        settings=lambda w: plan.gathering(w.experiment).json(),
        code=plan.code("cost"),
    shell:
        job("cost {params.settings:q} {output.cost:q}")
