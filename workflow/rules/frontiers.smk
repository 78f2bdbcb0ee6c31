from mfenkf.pipeline.config.frontier import Encoding, Reducing

NAMES = one_of(plan.frontiers)
PLACE = r"[^/]+/R[^/]+/n[0-9]+"  # <algorithm>/R<variance>/n<N_X>
FRONTIER = f"{RUN}/{{frontier}}"
of = plan.frontier_of


rule frontier_truth:
    """Simulate one truth of a frontier, which all of its filters and all R share."""
    output:
        truth=f"{FRONTIER}/truth/{{purpose}}{{seed}}.nc",
    log:
        f"{LOGS}/{{frontier}}/truth/{{purpose}}{{seed}}.log",
    benchmark:
        f"{BENCHMARKS}/{{frontier}}/truth/{{purpose}}{{seed}}.tsv"
    wildcard_constraints:
        frontier=NAMES,
        purpose="seed|tuning|training",
    priority: 5
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=growing(600),
        runtime=growing(5),
    params:
        settings=lambda w: of(w).truth(w.purpose, w.seed).json(),
        code=lambda w: of(w).code("frontier_truth"),
    shell:
        job("frontier_truth {params.settings:q} {output.truth:q}")


rule frontier_pod:
    """Sample a frontier's snapshots, and make its POD model."""
    output:
        pod=f"{FRONTIER}/pod.nc",
        record=f"{FRONTIER}/pod_record.nc",
    log:
        f"{LOGS}/{{frontier}}/pod.log",
    benchmark:
        f"{BENCHMARKS}/{{frontier}}/pod.tsv"
    wildcard_constraints:
        frontier=NAMES,
    priority: 20
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=growing(2000),
        runtime=growing(10),
    params:
        settings=lambda w: of(w).stage(Reducing).json(),
        code=lambda w: of(w).code("frontier_pod"),
    shell:
        job("frontier_pod {params.settings:q} {output:q}")


rule frontier_autoencoder:
    """Train the paper's autoencoder on a frontier's POD coefficients."""
    input:
        pod=rules.frontier_pod.output,
    output:
        autoencoder=f"{FRONTIER}/autoencoder.nc",
        record=f"{FRONTIER}/autoencoder_record.nc",
    log:
        f"{LOGS}/{{frontier}}/autoencoder.log",
    benchmark:
        f"{BENCHMARKS}/{{frontier}}/autoencoder.tsv"
    wildcard_constraints:
        frontier=NAMES,
    priority: 10
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=growing(1500),
        runtime=growing(15),
    params:
        settings=lambda w: of(w).stage(Encoding).json(),
        code=lambda w: of(w).code("frontier_autoencoder"),
    shell:
        job("frontier_autoencoder {params.settings:q} {input:q} {output:q}")


rule frontier_emulator:
    """Learn one surrogate of a frontier's model, with `emulate`."""
    input:
        truth=f"{FRONTIER}/truth/training0.nc",
    output:
        emulator=f"{FRONTIER}/emulators/{{name}}.nc",
        record=f"{FRONTIER}/emulators/{{name}}_record.nc",
    log:
        f"{LOGS}/{{frontier}}/emulators/{{name}}.log",
    benchmark:
        f"{BENCHMARKS}/{{frontier}}/emulators/{{name}}.tsv"
    wildcard_constraints:
        frontier=NAMES,
        name=one_of(name for each in plan.frontiers.values() for name in each.frontier.emulators),
    priority: 10
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=growing(2000),
        runtime=growing(20),
    params:
        settings=lambda w: of(w).emulating(w.name).json(),
        code=lambda w: of(w).code("frontier_emulator"),
    shell:
        job("frontier_emulator {params.settings:q} {input:q} {output:q}")


rule frontier_cell:
    """Run one rival of a frontier against one truth."""
    input:
        truth=f"{FRONTIER}/truth/seed{{seed}}.nc",
        reductions=lambda w: of(w).reductions(w.place),
    output:
        cell=f"{FRONTIER}/cells/{{place}}/seed{{seed}}.nc",
    log:
        f"{LOGS}/{{frontier}}/cells/{{place}}/seed{{seed}}.log",
    benchmark:
        f"{BENCHMARKS}/{{frontier}}/cells/{{place}}/seed{{seed}}.tsv"
    wildcard_constraints:
        frontier=NAMES,
        place=PLACE,
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=growing(600),
        runtime=growing(5),
    params:
        settings=lambda w: of(w).cell(w.place, w.seed).json(),
        code=lambda w: of(w).code("frontier_cell"),
    shell:
        job("frontier_cell {params.settings:q} {output.cell:q} {input:q}")


rule frontier_timing:
    """Time the rivals with one R, in turns."""
    input:
        truths=lambda w: of(w).timed_truths(),
        reductions=lambda w: of(w).reductions(*of(w).racing(w.variance)),
    output:
        timing=f"{FRONTIER}/timing/R{{variance}}.nc",
    log:
        f"{LOGS}/{{frontier}}/timing/R{{variance}}.log",
    benchmark:
        f"{BENCHMARKS}/{{frontier}}/timing/R{{variance}}.tsv"
    wildcard_constraints:
        frontier=NAMES,
        variance=r"[^/]+",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=growing(1000),
        runtime=growing(15),
    params:
        settings=lambda w: of(w).race(w.variance).json(),
        code=lambda w: of(w).code("frontier_cell"),
    shell:
        job("frontier_cell.timing {params.settings:q} {output.timing:q} {input.truths:q}")


rule frontier_summary:
    """Gather a frontier's cells and timings."""
    input:
        cells=lambda w: of(w).cells(),
        timings=lambda w: of(w).timings(),
        records=lambda w: of(w).records(),
    output:
        summary=f"{FRONTIER}.nc",
    log:
        f"{LOGS}/{{frontier}}/summary.log",
    wildcard_constraints:
        frontier=NAMES,
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=growing(400),
        runtime=growing(2),
    params:
        settings=lambda w: of(w).summary().json(),
        code=lambda w: of(w).code("frontier_summary"),
    shell:
        job("frontier_summary {wildcards.frontier} {params.settings:q} {output:q} {input:q}")


rule frontier_maps:
    """Take the last cycle's fields from a frontier's first cell."""
    input:
        cell=lambda w: of(w).cells()[0],
    output:
        maps=f"{FRONTIER}_maps.nc",
    log:
        f"{LOGS}/{{frontier}}/maps.log",
    wildcard_constraints:
        frontier=NAMES,
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=growing(400),
        runtime=growing(2),
    params:
        settings=lambda w: of(w).cell(of(w).places[0], 0).json(),
        caption=lambda w: of(w).maps_caption(),
        code=lambda w: of(w).code("frontier_summary"),
    shell:
        job("frontier_summary.maps {params.settings:q} {params.caption:q} {input:q} {output:q}")


rule frontier_search:
    """Search for one rival's settings, on truths that are not reported."""
    input:
        truths=lambda w: of(w).truths("tuning", of(w).tuning.seeds),
        reductions=lambda w: of(w).reductions(w.place),
    output:
        search=f"{FRONTIER}/tuning/{{place}}.nc",
    log:
        f"{LOGS}/{{frontier}}/tuning/{{place}}.log",
    benchmark:
        f"{BENCHMARKS}/{{frontier}}/tuning/{{place}}.tsv"
    wildcard_constraints:
        frontier=NAMES,
        place=PLACE,
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=growing(600),
        runtime=growing(15),
    params:
        settings=lambda w: of(w).search(w.place).json(),
        code=lambda w: of(w).code("frontier_search"),
    shell:
        job("frontier_search {params.settings:q} {output.search:q} {input:q}")


rule frontier_overlay:
    """Write the winners of a frontier's searches as a config."""
    input:
        searches=lambda w: of(w).searches(),
    output:
        overlay=f"{FRONTIER}_settings.yaml",
    log:
        f"{LOGS}/{{frontier}}/tuning.log",
    wildcard_constraints:
        frontier=NAMES,
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=growing(400),
        runtime=growing(2),
    params:
        section=lambda w: of(w).frontier.written_in,
        code=lambda w: of(w).code("frontier_search"),
    shell:
        job("frontier_search.gather {wildcards.frontier} {params.section} {output:q} {input:q}")


for name in plan.frontiers:

    rule:
        """Search for the settings of all rivals of this frontier."""
        name:
            f"{name}_settings"
        input:
            f"{RUN}/{name}_settings.yaml",
