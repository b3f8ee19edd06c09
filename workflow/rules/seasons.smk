# What a model with seasons adds: the distribution through the period, and its orbits as the seasons grow.

SEASONS = CONFIG.seasons


rule solve_at_phase:
    """The distribution at one time of the period, at the largest size."""
    output:
        marginal="results/parts/{scenario}/phases/{step}.parquet",
    log:
        "results/logs/{scenario}/phases/{step}.log",
    conda:
        ENVIRONMENT
    resources:
        **resources(lambda w: STUDY.cost("distribution", SEASONS.method, w.scenario, STUDY.sizes[-1])),
    params:
        **TASKS.answering("solve_at_phase", "distribution", SEASONS.method, size=STUDY.sizes[-1], phases=SEASONS.phases),
    shell:
        SCRIPT


rule find_orbits:
    """The periodic orbits at one value of the parameter."""
    output:
        orbits="results/parts/{scenario}/orbits/{step}.parquet",
    log:
        "results/logs/{scenario}/orbits/{step}.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        **TASKS.params(
            "find_orbits",
            size=STUDY.sizes[-1],
            parameter=SEASONS.parameter,
            value=lambda w: SEASONS.largest * (int(w.step) + 1) / SEASONS.points,
        ),
    shell:
        SCRIPT


rule seasons:
    input:
        figures_named(("year", "bifurcations", "tails")),
