from mfenkf.pipeline.reporting.paper import is_lorenz96

CONFIGURATION = "{algorithm}/r{r}/n{n_x}/{alpha}"
RECIPE = f"{RUN}/{paths.recipe('{algorithm}', '{r}')}"
ARGUMENTS = "{input.recipe:q} {wildcards.algorithm} {wildcards.r} {wildcards.n_x} {wildcards.alpha}"


rule truth:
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


# The settings and the code digest of thousands of cells reach them through one file. That keeps
# their jobs light, and lets a cell go stale in the same way whether or not a bundle wrote it.
rule recipe:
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
    input:
        recipe=RECIPE,
        truths=lambda w: plan.paths(map(paths.truth, range(int(w.seeds)))),
        surrogates=lambda w: plan.surrogates(w.algorithm, int(w.r)),
    output:
        done=touch(f"{RUN}/bundles/{CONFIGURATION}/seeds{{seeds}}.done"),
    log:
        f"{LOGS}/bundles/{CONFIGURATION}/seeds{{seeds}}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=growing(500),
        runtime=growing(5 + len(plan.seeds) / 4),
    shell:
        job("cells.bundle {wildcards.seeds}", ARGUMENTS)
