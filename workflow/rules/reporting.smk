SOURCES = {
    "energy": plan.paths(["energy.nc"]),
    "forecast_error": plan.paths(["energy.nc"]),
    "training_loss": AUTOENCODERS,
    "rom_dimension": plan.paths(["rom_dimension.nc"]),
    "ensemble_inflation": plan.paths(["ensemble_inflation.nc"]),
    "few_members": plan.paths(["few_members.nc"]),
    "mean_adjustments": plan.paths(["mean_adjustments.nc", "mean_adjustments_cost.nc"]),
}


def reported(path, name, category):
    return report(
        f"{RUN}/{path}",
        caption=f"../report/{name}.rst",
        category=category,
        labels={"result": name.replace("_", " ").capitalize()},
    )


for name in ("energy", *layout.EXTENSIONS):

    rule:
        name:
            f"table_{name}"
        input:
            sources=SOURCES[name],
        output:
            csv=reported(f"tables/{name}.csv", name, "Tables"),
            md=f"{RUN}/tables/{name}.md",
            tex=f"{RUN}/tables/{name}.tex",
        log:
            f"{LOGS}/tables/{name}.log",
        localrule: True
        threads: 1
        resources:
            mem_mb=300,
            runtime=2,
        params:
            name=name,
            code=code_digest("table"),
        shell:
            "{JOB} tables {params.name} {output.csv:q} {output.md:q} {output.tex:q}"
            " {input.sources:q} >{log:q}"


for name in [name for name in SOURCES if name != "energy"]:

    rule:
        name:
            f"figure_{name}"
        input:
            sources=SOURCES[name],
        output:
            png=reported(f"figures/{name}.png", name, "Figures"),
            pdf=f"{RUN}/figures/{name}.pdf",
        log:
            f"{LOGS}/figures/{name}.log",
        localrule: True
        threads: 1
        resources:
            mem_mb=400,
            runtime=2,
        params:
            name=name,
            code=code_digest("figure"),
        shell:
            "{JOB} figures {params.name} {output.png:q} {output.pdf:q} {input.sources:q} >{log:q}"


rule claims:
    input:
        energy=f"{RUN}/energy.nc",
        rom_dimension=f"{RUN}/rom_dimension.nc",
        ensemble_inflation=f"{RUN}/ensemble_inflation.nc",
    output:
        claims=reported("claims.md", "claims", "Claims"),
    log:
        f"{LOGS}/claims.log",
    localrule: True
    threads: 1
    resources:
        mem_mb=300,
        runtime=2,
    params:
        code=code_digest("claims"),
    shell:
        "{JOB} claims {input.energy:q} {input.rom_dimension:q} {input.ensemble_inflation:q}"
        " {output.claims:q} >{log:q}"
