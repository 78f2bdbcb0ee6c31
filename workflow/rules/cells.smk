from mfenkf.pipeline.reporting.paper import is_lorenz96

CONFIGURATION = "{algorithm}/r{r}/n{n_x}/{alpha}"
RECIPE = f"{RUN}/{paths.recipe('{algorithm}', '{r}')}"
ARGUMENTS = "{input.recipe:q} {wildcards.algorithm} {wildcards.r} {wildcards.n_x} {wildcards.alpha}"


rule truth:
    """Simulate the truth and the observations of one seed, which all of its cells share."""
    output:
        truth=f"{RUN}/truth/seed{{seed}}.nc",
    log:
        f"{LOGS}/truth/seed{{seed}}.log",
    priority: 5
    # One of the paper's takes under a second, which is not worth a submission.
    localrule: is_lorenz96(plan.config.model)
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=growing(500),
        runtime=growing(5),
    params:
        settings=lambda w: plan.stage(inputs.TruthStage, seed=int(w.seed)).json(),
        code=plan.code("truth"),
    shell:
        job("truth {params.settings:q} {output.truth:q}")


rule recipe:
    """Write the settings and the code digest of one algorithm and r, for its thousands of cells.

    That keeps their jobs light, and lets a cell go stale alike whether or not a bundle wrote it.
    """
    output:
        recipe=RECIPE,
    log:
        f"{LOGS}/recipes/{{algorithm}}/r{{r}}.log",
    priority: 5
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=100,
        runtime=1,
    params:
        settings=lambda w: plan.recipe(w.algorithm, int(w.r), plan.code("cells")).json(),
    shell:
        job("recipes {params.settings:q} {output.recipe:q}")


rule cell:
    """Run one filter against one truth."""
    input:
        recipe=RECIPE,
        truth=f"{RUN}/truth/seed{{seed}}.nc",
        surrogates=lambda w: plan.surrogates(w.algorithm, int(w.r)),
    output:
        cell=f"{RUN}/cells/{CONFIGURATION}/seed{{seed}}.nc",
    log:
        f"{LOGS}/cells/{CONFIGURATION}/seed{{seed}}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=growing(500),
        runtime=growing(5),
    shell:
        job("cells {wildcards.seed}", ARGUMENTS)


rule bundle:
    """Run all seeds of one configuration in one job, for a cluster. It writes the same cells."""
    input:
        recipe=RECIPE,
        truths=lambda w: plan.paths(map(paths.truth, range(int(w.seeds)))),
        surrogates=lambda w: plan.surrogates(w.algorithm, int(w.r)),
    output:
        done=touch(f"{RUN}/bundles/{CONFIGURATION}/seeds{{seeds}}.done"),
    log:
        f"{LOGS}/bundles/{CONFIGURATION}/seeds{{seeds}}.log",
    benchmark:
        f"{BENCHMARKS}/bundles/{CONFIGURATION}/seeds{{seeds}}.tsv"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=growing(500),
        runtime=growing(5 + len(plan.seeds) / 4),
    shell:
        job("cells.bundle {wildcards.seeds}", ARGUMENTS)
