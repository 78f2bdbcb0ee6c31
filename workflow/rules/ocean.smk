import re

from mfenkf.pipeline.config.ocean import Encoding, Reducing
from mfenkf.pipeline.experiments.ocean import OceanPlan

ocean = OceanPlan(plan.config, RUN)
OCEAN = ocean.folder
PLACES = "|".join(map(re.escape, ocean.settings))  # <algorithm>/R<variance>/n<N_X>


rule ocean_truth:
    output:
        truth=f"{OCEAN}/truth/{{purpose}}{{seed}}.nc",
    log:
        f"{LOGS}/ocean/truth/{{purpose}}{{seed}}.log",
    wildcard_constraints:
        purpose="seed|tuning",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=growing(600),
        runtime=growing(5),
    params:
        settings=lambda w: ocean.truth(w.purpose, w.seed).json(),
        code=code_digest("ocean_truth"),
    shell:
        job("ocean_truth {params.settings:q} {output.truth:q}")


rule ocean_pod:
    output:
        pod=f"{OCEAN}/pod.nc",
        record=f"{OCEAN}/pod_record.nc",
    log:
        f"{LOGS}/ocean/pod.log",
    priority: 20
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=growing(2000),
        runtime=growing(10),
    params:
        settings=lambda _: ocean.stage(Reducing).json(),
        code=code_digest("ocean_pod"),
    shell:
        job("ocean_pod {params.settings:q} {output:q}")


rule ocean_autoencoder:
    input:
        pod=rules.ocean_pod.output,
    output:
        autoencoder=f"{OCEAN}/autoencoder.nc",
        record=f"{OCEAN}/autoencoder_record.nc",
    log:
        f"{LOGS}/ocean/autoencoder.log",
    priority: 10
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=growing(1500),
        runtime=growing(15),
    params:
        settings=lambda _: ocean.stage(Encoding).json(),
        code=code_digest("ocean_autoencoder"),
    shell:
        job("ocean_autoencoder {params.settings:q} {input:q} {output:q}")


rule ocean_cell:
    input:
        truth=f"{OCEAN}/truth/seed{{seed}}.nc",
        reductions=lambda w: ocean.reductions(w.place),
    output:
        cell=f"{OCEAN}/cells/{{place}}/seed{{seed}}.nc",
    log:
        f"{LOGS}/ocean/cells/{{place}}/seed{{seed}}.log",
    wildcard_constraints:
        place=PLACES,
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=growing(600),
        runtime=growing(5),
    params:
        settings=lambda w: ocean.cell(w.place, w.seed).json(),
        code=code_digest("ocean_cell"),
    shell:
        job("ocean_cell {params.settings:q} {output.cell:q} {input:q}")


rule ocean_summary:
    input:
        cells=lambda _: ocean.cells(),
        records=lambda _: ocean.reductions(*ocean.settings, suffix="_record"),
    output:
        summary=f"{RUN}/ocean.nc",
    log:
        f"{LOGS}/ocean/summary.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=growing(400),
        runtime=growing(2),
    params:
        settings=lambda _: ocean.ocean.json(),
        code=code_digest("ocean_summary"),
    shell:
        job("ocean_summary {params.settings:q} {output.summary:q} {input:q}")


rule ocean_maps:
    input:
        cell=lambda _: ocean.cells()[0],
    output:
        maps=f"{RUN}/ocean_maps.nc",
    log:
        f"{LOGS}/ocean/maps.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=growing(400),
        runtime=growing(2),
    params:
        code=code_digest("ocean_summary"),
    shell:
        job("ocean_summary.maps {input.cell:q} {output.maps:q}")


rule ocean_search:
    input:
        truths=expand(f"{OCEAN}/truth/tuning{{seed}}.nc", seed=range(ocean.ocean.tuning.seeds)),
        reductions=lambda w: ocean.reductions(w.place),
    output:
        search=f"{OCEAN}/tuning/{{place}}.nc",
    log:
        f"{LOGS}/ocean/tuning/{{place}}.log",
    wildcard_constraints:
        place=PLACES,
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=growing(600),
        runtime=growing(15),
    params:
        settings=lambda w: ocean.search(w.place).json(),
        code=code_digest("ocean_tuning"),
    shell:
        job("ocean_tuning {params.settings:q} {output.search:q} {input:q}")


rule ocean_settings:
    input:
        searches=expand(f"{OCEAN}/tuning/{{place}}.nc", place=ocean.settings),
    output:
        overlay=f"{RUN}/ocean_settings.yaml",
    log:
        f"{LOGS}/ocean/tuning.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=growing(400),
        runtime=growing(2),
    params:
        code=code_digest("ocean_tuning"),
    shell:
        job("ocean_tuning.gather {output.overlay:q} {input.searches:q}")
