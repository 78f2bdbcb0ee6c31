from mfenkf.pipeline.experiments import loss_terms

LOSS_TERMS = plan.config.experiment(loss_terms.LossTerms)
# Each loss and training seed has a folder like that of a run.
TRIAL = "loss_terms/{loss}/seed{seed}"


rule loss_terms_autoencoder:
    """Train an autoencoder on some terms of the loss."""
    input:
        snapshots=f"{RUN}/snapshots.nc",
    output:
        autoencoder=f"{RUN}/{TRIAL}/surrogates/autoencoder_r{{r}}.nc",
    log:
        f"{LOGS}/{TRIAL}/autoencoder_r{{r}}.log",
    benchmark:
        f"{BENCHMARKS}/{TRIAL}/autoencoder_r{{r}}.tsv"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=growing(1200),
        runtime=growing(20),
    params:
        settings=lambda w: plan.loss_trial(w.loss, int(w.r), int(w.seed))
        .select(inputs.AutoencoderStage)
        .json(),
        code=plan.code("autoencoder"),
    shell:
        job("autoencoder {params.settings:q} {params.code} {input:q} {output:q}")


rule loss_terms_scores:
    """Score that autoencoder on held-out states and in the filter."""
    input:
        snapshots=f"{RUN}/snapshots.nc",
        autoencoder=f"{RUN}/{TRIAL}/surrogates/autoencoder_r{{r}}.nc",
        truths=plan.paths(map(paths.truth, range(LOSS_TERMS.seeds))),
    output:
        scores=f"{RUN}/{TRIAL}/r{{r}}.nc",
    log:
        f"{LOGS}/{TRIAL}/r{{r}}.log",
    benchmark:
        f"{BENCHMARKS}/{TRIAL}/r{{r}}.tsv"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=growing(500),
        runtime=growing(10),
    params:
        settings=lambda w: plan.loss_trial(w.loss, int(w.r), int(w.seed)).json(),
        section=lambda _: LOSS_TERMS.json(),
        code=plan.code("loss_terms"),
    shell:
        job(
            "loss_terms {params.settings:q} {params.section:q} {input.snapshots:q} {input.autoencoder:q} {output:q}"
        )


rule loss_terms_summary:
    """Gather the scores of all losses."""
    input:
        scores=plan.paths(
            f"{TRIAL.format(loss=loss, seed=seed)}/r{r}.nc"
            for loss, r, seed in LOSS_TERMS.networks()
        ),
    output:
        summary=f"{RUN}/loss_terms.nc",
    log:
        f"{LOGS}/loss_terms.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=200,
        runtime=2,
    params:
        section=lambda _: LOSS_TERMS.json(),
    shell:
        job("loss_terms.gather {params.section:q} {output:q} {input:q}")
