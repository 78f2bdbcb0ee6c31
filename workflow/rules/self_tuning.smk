comparison_of = plan.self_tuning.comparison_of
COMPARISON = "self_tuning/{comparison}/R{variance}"


rule self_tuning_choice:
    """Let `mfenkf.tune` choose from one record, and score its choice on other truths."""
    input:
        record=lambda w: comparison_of(w).record(w.record),
        truths=lambda w: comparison_of(w).truths(),
        reductions=lambda w: comparison_of(w).reductions(),
    output:
        scores=f"{RUN}/{COMPARISON}/record{{record}}.nc",
    log:
        f"{LOGS}/{COMPARISON}/record{{record}}.log",
    benchmark:
        f"{BENCHMARKS}/{COMPARISON}/record{{record}}.tsv"
    wildcard_constraints:
        comparison=one_of(plan.self_tuning.comparisons),
        variance=r"[^/]+",
        record=WHOLE,
    priority: 3
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=growing(1000),
        runtime=growing(30),
    params:
        settings=lambda w: comparison_of(w).choosing(w.variance, w.record).json(),
        seeds=lambda w: len(comparison_of(w).truths()),
        code=lambda w: comparison_of(w).frontier.code("self_tuning"),
    shell:
        job(
            "self_tuning {params.settings:q} {output:q} {input.record:q}",
            "{params.seeds} {input.truths:q} {input.reductions:q}",
        )


rule self_tuning_defaults:
    """Score the filter that has no settings, on the same truths."""
    input:
        truths=lambda w: comparison_of(w).truths(),
        reductions=lambda w: comparison_of(w).reductions(),
    output:
        scores=f"{RUN}/{COMPARISON}/defaults.nc",
    log:
        f"{LOGS}/{COMPARISON}/defaults.log",
    benchmark:
        f"{BENCHMARKS}/{COMPARISON}/defaults.tsv"
    wildcard_constraints:
        comparison=one_of(plan.self_tuning.comparisons),
        variance=r"[^/]+",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=growing(600),
        runtime=growing(15),
    params:
        settings=lambda w: comparison_of(w).scoring(w.variance).json(),
        seeds=lambda w: len(comparison_of(w).truths()),
        code=lambda w: comparison_of(w).frontier.code("self_tuning"),
    shell:
        job("self_tuning.defaults {params.settings:q} {output:q} {params.seeds} {input:q}")


rule self_tuning_summary:
    """Gather the self-tuned filters and their rivals."""
    input:
        runs=lambda w: plan.self_tuning.inputs(),
    output:
        summary=f"{RUN}/self_tuning.nc",
    log:
        f"{LOGS}/self_tuning/summary.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=growing(400),
        runtime=growing(2),
    params:
        settings=lambda w: plan.self_tuning.entries().json(),
        code=code_digest("self_tuning_summary"),
    shell:
        job("self_tuning_summary {params.settings:q} {output:q} {input:q}")
