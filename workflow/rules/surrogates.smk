rule snapshots:
    output:
        snapshots=f"{RUN}/snapshots.nc",
    log:
        f"{LOGS}/snapshots.log",
    priority: 20
    threads: 1
    resources:
        mem_mb=growing(600),
        runtime=growing(10),
    params:
        settings=lambda _: plan.stage("snapshots"),
        code=code_digest("snapshots"),
    shell:
        "{JOB} snapshots {params.settings:q} {output.snapshots:q} >{log:q}"


rule pod:
    input:
        snapshots=f"{RUN}/snapshots.nc",
    output:
        pod=f"{RUN}/surrogates/pod.nc",
    log:
        f"{LOGS}/pod.log",
    priority: 20
    threads: 1
    resources:
        mem_mb=growing(600),
        runtime=growing(5),
    params:
        settings=lambda _: plan.stage("pod"),
        code=code_digest("pod"),
    shell:
        "{JOB} pod {params.settings:q} {input.snapshots:q} {output.pod:q} >{log:q}"


rule autoencoder:
    input:
        snapshots=f"{RUN}/snapshots.nc",
    output:
        autoencoder=f"{RUN}/surrogates/autoencoder_r{{r}}.nc",
    log:
        f"{LOGS}/autoencoder_r{{r}}.log",
    # Training is the critical path.
    priority: 10
    threads: 1
    resources:
        mem_mb=growing(1200),
        runtime=growing(15),
    params:
        settings=lambda w: plan.stage("autoencoder", r=int(w.r)),
        code=code_digest("autoencoder"),
        checkpoints=f"{RUN}/checkpoints/r{{r}}",
    shell:
        "{JOB} autoencoder {params.settings:q} {params.code} {input.snapshots:q}"
        " {params.checkpoints:q} {output.autoencoder:q} >{log:q}"
