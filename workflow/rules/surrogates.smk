rule snapshots:
    """Sample the model's states, for POD and training, and some to hold out."""
    output:
        snapshots=f"{RUN}/snapshots.nc",
    log:
        f"{LOGS}/snapshots.log",
    benchmark:
        f"{BENCHMARKS}/snapshots.tsv"
    priority: 20
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=growing(600),
        runtime=growing(10),
    params:
        settings=lambda _: plan.stage(inputs.SnapshotStage).json(),
        code=plan.code("snapshots"),
    shell:
        job("snapshots {params.settings:q} {output.snapshots:q}")


rule pod:
    """Compute the POD basis."""
    input:
        snapshots=f"{RUN}/snapshots.nc",
    output:
        pod=f"{RUN}/surrogates/pod.nc",
    log:
        f"{LOGS}/pod.log",
    priority: 20
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=growing(600),
        runtime=growing(5),
    params:
        settings=lambda _: plan.stage(inputs.PodStage).json(),
        code=plan.code("pod"),
    shell:
        job("pod {params.settings:q} {input.snapshots:q} {output.pod:q}")


rule learned_pod:
    """Learn a POD model of one dimension r from trajectories."""
    input:
        snapshots=f"{RUN}/snapshots.nc",
        pod=f"{RUN}/surrogates/pod.nc",
    output:
        learned=f"{RUN}/surrogates/learned_pod_r{{r}}.nc",
    log:
        f"{LOGS}/learned_pod_r{{r}}.log",
    benchmark:
        f"{BENCHMARKS}/learned_pod_r{{r}}.tsv"
    priority: 10
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=growing(800),
        runtime=growing(10),
    params:
        settings=lambda w: plan.stage(inputs.LearnedPodStage, r=int(w.r)).json(),
        code=plan.code("learned_pod"),
    shell:
        job("learned_pod {params.settings:q} {input.snapshots:q} {output.learned:q}")


rule autoencoder:
    """Train the paper's autoencoder for one dimension r."""
    input:
        snapshots=f"{RUN}/snapshots.nc",
    output:
        autoencoder=f"{RUN}/surrogates/autoencoder_r{{r}}.nc",
    log:
        f"{LOGS}/autoencoder_r{{r}}.log",
    benchmark:
        f"{BENCHMARKS}/autoencoder_r{{r}}.tsv"
    # Training is the critical path.
    priority: 10
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=growing(1200),
        runtime=growing(15),
    params:
        settings=lambda w: plan.stage(inputs.AutoencoderStage, r=int(w.r)).json(),
        code=plan.code("autoencoder"),
    shell:
        job(
            "autoencoder {params.settings:q} {params.code} {input.snapshots:q} {output.autoencoder:q}"
        )


# The same training, for a variant with a network, a loss or a `training` of its own.
use rule autoencoder as own_autoencoder with:
    output:
        autoencoder=f"{RUN}/surrogates/{{algorithm}}/autoencoder_r{{r}}.nc",
    log:
        f"{LOGS}/surrogates/{{algorithm}}/autoencoder_r{{r}}.log",
    benchmark:
        f"{BENCHMARKS}/surrogates/{{algorithm}}/autoencoder_r{{r}}.tsv"
    params:
        settings=lambda w: plan.own_training(w.algorithm, int(w.r)).json(),
        code=plan.code("autoencoder"),
