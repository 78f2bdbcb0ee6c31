AUTOENCODERS = plan.paths(
    layout.surrogate_path("autoencoder", r) for r in plan.config.experiments.energy.r
)


rule save_config:
    output:
        config=f"{RUN}/config.yaml",
    log:
        f"{LOGS}/config.log",
    localrule: True
    threads: 1
    resources:
        mem_mb=100,
        runtime=1,
    params:
        config=lambda _: plan.saved_config(),
    shell:
        "{JOB} record.config {params.config:q} {output.config:q} >{log:q}"


rule energy:
    input:
        snapshots=f"{RUN}/snapshots.nc",
        pod=f"{RUN}/surrogates/pod.nc",
        autoencoders=AUTOENCODERS,
    output:
        summary=f"{RUN}/energy.nc",
    log:
        f"{LOGS}/energy.log",
    threads: 1
    resources:
        mem_mb=growing(600),
        runtime=growing(5),
    params:
        settings=lambda _: plan.energy(),
        code=code_digest("energy"),
    shell:
        "{JOB} energy {params.settings:q} {RUN:q} {input.snapshots:q} {output.summary:q} >{log:q}"


rule summary:
    input:
        recipes=lambda w: plan.recipes(w.experiment),
        cells=lambda w: plan.cells(w.experiment),
    output:
        summary=f"{RUN}/{{experiment}}.nc",
    log:
        f"{LOGS}/{{experiment}}.log",
    wildcard_constraints:
        experiment="|".join(layout.PAPER_EXPERIMENTS + layout.EXTENSIONS),
    threads: 1
    resources:
        mem_mb=growing(800),
        runtime=growing(10),
    params:
        settings=lambda w: plan.summary(w.experiment),
        code=code_digest("summary"),
    shell:
        "{JOB} summary {params.settings:q} {RUN:q} {output.summary:q} >{log:q}"


rule cost:
    input:
        recipes=lambda _: plan.recipes("mean_adjustments"),
        surrogates=lambda _: plan.experiment_surrogates("mean_adjustments"),
        truth=f"{RUN}/truth/seed0.nc",
    output:
        cost=f"{RUN}/mean_adjustments_cost.nc",
    log:
        f"{LOGS}/mean_adjustments_cost.log",
    threads: 1
    resources:
        mem_mb=growing(500),
        runtime=growing(10),
    params:
        settings=lambda _: plan.summary("mean_adjustments"),
        code=code_digest("cost"),
    shell:
        "{JOB} cost {params.settings:q} {RUN:q} {output.cost:q} >{log:q}"
