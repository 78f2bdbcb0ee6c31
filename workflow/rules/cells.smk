CONFIGURATION = "{algorithm}/r{r}/n{n_x}/a{alpha}"
RECIPE = f"{RUN}/{layout.recipe_path('{algorithm}', '{r}')}"


rule truth:
    output:
        truth=f"{RUN}/truth/seed{{seed}}.nc",
    log:
        f"{LOGS}/truth/seed{{seed}}.log",
    priority: 5
    threads: 1
    resources:
        mem_mb=growing(500),
        runtime=growing(5),
    params:
        settings=lambda w: plan.stage("truth", seed=int(w.seed)),
        code=code_digest("truth"),
    shell:
        "{JOB} truth {params.settings:q} {output.truth:q} >{log:q}"


# The settings and the code digest of thousands of cells reach them through one file. That keeps
# their jobs light, and lets a cell go stale in the same way whether or not a bundle wrote it.
rule recipe:
    output:
        recipe=RECIPE,
    log:
        f"{LOGS}/recipes/{{algorithm}}/r{{r}}.log",
    priority: 5
    localrule: True
    threads: 1
    resources:
        mem_mb=100,
        runtime=1,
    params:
        settings=lambda w: as_json(
            plan.recipe(w.algorithm, int(w.r)) | {"code": code_digest("cell")}
        ),
    shell:
        "{JOB} record.recipe {params.settings:q} {output.recipe:q} >{log:q}"


rule cell:
    input:
        recipe=RECIPE,
        truth=f"{RUN}/truth/seed{{seed}}.nc",
        surrogates=lambda w: plan.surrogates(w.algorithm, int(w.r)),
    output:
        cell=f"{RUN}/cells/{CONFIGURATION}/seed{{seed}}.nc",
    log:
        f"{LOGS}/cells/{CONFIGURATION}/seed{{seed}}.log",
    threads: 1
    resources:
        mem_mb=growing(500),
        runtime=growing(5),
    shell:
        "{JOB} cells {RUN:q} {wildcards.algorithm} {wildcards.r} {wildcards.n_x}"
        " {wildcards.alpha} {wildcards.seed} >{log:q}"


rule bundle:
    input:
        recipe=RECIPE,
        truths=lambda w: plan.paths(map(layout.truth_path, range(int(w.seeds)))),
        surrogates=lambda w: plan.surrogates(w.algorithm, int(w.r)),
    output:
        done=touch(f"{RUN}/bundles/{CONFIGURATION}/seeds{{seeds}}.done"),
    log:
        f"{LOGS}/bundles/{CONFIGURATION}/seeds{{seeds}}.log",
    threads: 1
    resources:
        mem_mb=growing(500),
        runtime=growing(5 + len(plan.seeds) / 4),
    shell:
        "{JOB} cells.bundle {RUN:q} {wildcards.algorithm} {wildcards.r} {wildcards.n_x}"
        " {wildcards.alpha} {wildcards.seeds} {input.recipe:q} {input.surrogates:q} >{log:q}"
