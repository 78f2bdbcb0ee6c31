rule search:
    """Search for the settings of one algorithm at one ensemble size."""
    input:
        surrogates=lambda w: plan.surrogates(w.algorithm, plan.tuned_r(w.algorithm)),
    output:
        search=f"{RUN}/tuning/{{algorithm}}/n{{n_x}}.nc",
    log:
        f"{LOGS}/tuning/{{algorithm}}/n{{n_x}}.log",
    benchmark:
        f"{BENCHMARKS}/tuning/{{algorithm}}/n{{n_x}}.tsv"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=growing(500),
        runtime=growing(10),
    params:
        settings=lambda w: plan.search(w.algorithm, int(w.n_x)).json(),
        code=plan.code("tuning"),
    shell:
        job("tuning {params.settings:q} {output.search:q}")


rule tuning:
    """Gather the searches, and write their winners as a config."""
    input:
        searches=plan.searches(),
    output:
        summary=f"{RUN}/tuning.nc",
        overlay=f"{RUN}/tuning.yaml",
    log:
        f"{LOGS}/tuning.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=200,
        runtime=2,
    shell:
        job("tuning.gather {output.summary:q} {output.overlay:q} {input.searches:q}")
