# Switches between attractors: their times against N, and runs beside the optimal path.

SWITCHING = CONFIG.switching


rule time_switches:
    """The mean time of each switch, at one size."""
    output:
        switches="results/parts/{scenario}/{size}/switches.parquet",
    log:
        "results/logs/{scenario}/{size}/switches.log",
    conda:
        ENVIRONMENT
    resources:
        **resources(STUDY.switching_cost()),
    params:
        **TASKS.answering("time_switches", "switching", SWITCHING.method),
    shell:
        SCRIPT


rule simulate_switches:
    """Runs through the likeliest switch, at the smallest size."""
    output:
        series="results/parts/{scenario}/switch_series.parquet",
        passages="results/parts/{scenario}/switch_passages.parquet",
    log:
        "results/logs/{scenario}/switch_runs.log",
    conda:
        ENVIRONMENT
    resources:
        **resources(STUDY.switching_cost()),
    params:
        **TASKS.params(
            "simulate_switches",
            modules=modules_of("switching", "wkb-path"),
            size=STUDY.sizes[0],
            events=SWITCHING.events / 4,
            seed=CONFIG.seed,
        ),
    shell:
        SCRIPT


rule switching:
    input:
        figures_named("switch"),
