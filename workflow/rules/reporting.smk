for shown in plan.reports():
    files = {suffix: f"{RUN}/{file}" for suffix, file in shown.files.items()}
    first = next(iter(files))
    files[first] = report(
        files[first],
        caption=f"../report/{shown.caption or shown.name}.rst",
        category=f"{shown.kind.capitalize()}s",
        labels={"result": shown.name.replace("_", " ").capitalize()},
    )

    rule:
        """Make one table or figure from its summaries."""
        name:
            f"{shown.kind}_{shown.name}"
        input:
            sources=plan.paths(shown.sources),
        output:
            **files,
        log:
            f"{LOGS}/{shown.kind}s/{shown.name}.log",
        localrule: True
        conda:
            ENVIRONMENT
        threads: 1
        resources:
            mem_mb=400,
            runtime=2,
        params:
            kind=f"reports.{shown.kind}",
            function=f"{shown.make.__module__}:{shown.make.__name__}",
            kinds=",".join(shown.sources.values()),
            code=code_digest("reports", shown.make),
        shell:
            job("{params.kind} {params.function} {params.kinds} {output:q} {input.sources:q}")


rule claims:
    """Judge each of the paper's claims."""
    input:
        sweeps=plan.paths(["rom_dimension.nc", "ensemble_inflation.nc"]),
        energy=plan.paths(plan.energy.summaries),
        runs=plan.paths([FURTHER_RUNS] if further.batches(0) else []),
    output:
        claims=report(
            f"{RUN}/{paths.CLAIMS}",
            caption="../report/claims.rst",
            category="Claims",
            labels={"result": "Claims"},
        ),
    log:
        f"{LOGS}/claims.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=300,
        runtime=2,
    params:
        code=code_digest("claims"),
    shell:
        job("claims {output.claims:q} {input.sweeps:q} {input.energy:q} {input.runs:q}")
