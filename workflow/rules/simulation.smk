# Gillespie simulation of the stationary distribution.


rule simulate_replicate:
    """One block of independent replicas."""
    output:
        tally="results/parts/{scenario}/{size}/replicates/{replicate}.parquet",
    log:
        "results/logs/{scenario}/{size}/replicates/{replicate}.log",
    conda:
        ENVIRONMENT
    resources:
        **needs(800, replicate_seconds),
    params:
        **script_params("simulate_replicate", events=CONFIG.simulation.events, seed=CONFIG.seed),
    shell:
        SCRIPT


rule merge_replicates:
    """The simulated marginal at one size, with its standard errors."""
    input:
        tallies=expand(
            rules.simulate_replicate.output.tally, replicate=range(CONFIG.simulation.replicates), allow_missing=True
        ),
    output:
        marginal="results/parts/{scenario}/{size}/simulation.parquet",
    log:
        "results/logs/{scenario}/{size}/simulation.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        **script_params("merge_replicates", method="simulation", events=CONFIG.simulation.events, seed=CONFIG.seed),
    shell:
        SCRIPT
