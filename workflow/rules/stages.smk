# The stages that methods spread over jobs. Each hands its files to a solver in questions.smk.


rule trace_rays:
    """Rays for a decade of sizes: S and K do not depend on N. The band also names their axes."""
    output:
        rays="results/parts/{scenario}/rays/{band}/rays.parquet",
    log:
        "results/logs/{scenario}/rays/{band}/rays.log",
    conda:
        ENVIRONMENT
    resources:
        **resources(Cost(seconds=60, megabytes=1000)),
    params:
        **TASKS.params("trace_rays", settings={"floor": CONFIG.wkb.floor}),
    shell:
        SCRIPT


rule slice_rays:
    """S and K on a batch of x-slices."""
    input:
        rays=rules.trace_rays.output.rays,
    output:
        slices="results/parts/{scenario}/rays/{band}/slices_{batch}.parquet",
    log:
        "results/logs/{scenario}/rays/{band}/slices_{batch}.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        **TASKS.params("slice_rays", batches=CONFIG.wkb.slice_batches),
    shell:
        SCRIPT


rule simulate_replicate:
    """The tally of one block of independent replicas."""
    output:
        tally="results/parts/{scenario}/{size}/replicates/{replicate}.parquet",
    log:
        "results/logs/{scenario}/{size}/replicates/{replicate}.log",
    conda:
        ENVIRONMENT
    resources:
        **cost_of("distribution", "simulation"),
    params:
        **TASKS.params("simulate_replicate", settings=STUDY.settings_read_by("distribution", named("simulation"))),
    shell:
        SCRIPT


rule run_ensemble:
    """One of splitting's independent weighted ensembles."""
    output:
        record="results/parts/{scenario}/{size}/ensembles/{ensemble}.parquet",
    log:
        "results/logs/{scenario}/{size}/ensembles/{ensemble}.log",
    conda:
        ENVIRONMENT
    resources:
        **cost_of("distribution", "splitting"),
    params:
        **TASKS.params("run_ensemble", settings=STUDY.settings_read_by("distribution", named("splitting"))),
    shell:
        SCRIPT
