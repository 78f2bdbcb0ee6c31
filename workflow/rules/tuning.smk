rule search:
    input:
        surrogates=lambda w: plan.surrogates(w.algorithm, plan.tuned_r(w.algorithm)),
    output:
        search=f"{RUN}/tuning/{{algorithm}}/n{{n_x}}.nc",
    log:
        f"{LOGS}/tuning/{{algorithm}}/n{{n_x}}.log",
    threads: 1
    resources:
        mem_mb=growing(500),
        runtime=growing(10),
    params:
        settings=lambda w: plan.tuning(w.algorithm, int(w.n_x)),
        code=code_digest("tuning"),
    shell:
        "{JOB} tuning {params.settings:q} {RUN:q} {output.search:q} >{log:q}"


rule tuning:
    input:
        searches=plan.paths(
            f"tuning/{algorithm}/n{n_x}.nc"
            for algorithm in plan.config.experiments.few_members.algorithms
            for n_x in plan.config.experiments.few_members.n_x
        ),
    output:
        summary=f"{RUN}/tuning.nc",
        overlay=f"{RUN}/tuning.yaml",
    log:
        f"{LOGS}/tuning.log",
    localrule: True
    threads: 1
    resources:
        mem_mb=200,
        runtime=2,
    shell:
        "{JOB} tuning.gather {output.summary:q} {output.overlay:q} {input.searches:q} >{log:q}"
