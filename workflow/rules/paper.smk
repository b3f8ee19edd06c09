# Tables that only the paper's figures need. They come from the first scenario.

from epiwkb.methods.simulation.scope import cost_of_events

# Roughly the events in one run of figure 5, and in the spectrum for each of those runs.
EVENTS_A_RUN = 2e5


rule simulate_series:
    """Figure 1: time series in Bartlett's three regimes."""
    output:
        series="results/paper/series.parquet",
    log:
        "results/logs/paper/series.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        **TASKS.params("paper/simulate_series", [FIRST], sizes=[2_000_000, 300_000, 100_000], seed=CONFIG.seed),
    shell:
        SCRIPT


rule pick_ray:
    """Figure 2: one ray."""
    input:
        rays=lambda w: FILES.rays(FIRST, paper.RAY_SIZE),
    output:
        ray="results/paper/ray.parquet",
    log:
        "results/logs/paper/ray.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        **TASKS.params("paper/pick_ray", [FIRST]),
    shell:
        SCRIPT


rule weigh_cross_section:
    """Figure 3: the fits to S and K, and the density at four sizes."""
    input:
        section=rules.cut_cross_section.output.section,
    output:
        fits="results/paper/fits.parquet",
        densities="results/paper/densities.parquet",
    log:
        "results/logs/paper/densities.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        **TASKS.params("paper/weigh_cross_section", [FIRST], sizes=[5_000_000, 2_000_000, 1_000_000, 500_000]),
    shell:
        SCRIPT


rule simulate_outbreaks:
    """Figure 5: the next outbreak, from near the boundary and from further off."""
    output:
        outbreaks="results/outbreaks.parquet",
        paths="results/paper/paths.parquet",
    log:
        "results/logs/paper/outbreaks.log",
    conda:
        ENVIRONMENT
    resources:
        **resources(
            lambda w: cost_of_events(
                STUDY.system(FIRST, paper.RAY_SIZE), EVENTS_A_RUN * CONFIG.simulation.runs, clocked=True
            )
        ),
    params:
        **TASKS.params(
            "paper/simulate_outbreaks",
            [FIRST],
            size=800_000,
            starts=[200, 60],
            runs=CONFIG.simulation.runs,
            seed=CONFIG.seed,
        ),
    shell:
        SCRIPT


rule simulate_section:
    """Figure 7: the central cross-section, by simulation."""
    output:
        section="results/paper/simulated_section.parquet",
    log:
        "results/logs/paper/simulated_section.log",
    conda:
        ENVIRONMENT
    resources:
        **resources(lambda w: STUDY.cost("distribution", "simulation", FIRST, paper.SECTION_SIZE)),
    params:
        **TASKS.params(
            "paper/simulate_section",
            [FIRST],
            size=paper.SECTION_SIZE,
            events=CONFIG.simulation.events,
            seed=CONFIG.seed,
        ),
    shell:
        SCRIPT


rule compare_sections:
    """Figure 7: the central cross-section by each method."""
    input:
        rays=lambda w: FILES.rays(FIRST, paper.SECTION_SIZE),
        simulated=rules.simulate_section.output.section,
    output:
        sections="results/paper/sections.parquet",
    log:
        "results/logs/paper/sections.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        **TASKS.params("paper/compare_sections", [FIRST], size=paper.SECTION_SIZE),
    shell:
        SCRIPT


rule sweep_immigration:
    """The paper's claim that more immigration delays the non-Gaussian onset."""
    output:
        sweep="results/immigration.parquet",
    log:
        "results/logs/immigration.log",
    conda:
        ENVIRONMENT
    resources:
        **resources(Cost(seconds=60 + CONFIG.risk.ladder, megabytes=1000)),
    params:
        **TASKS.params(
            "paper/sweep_immigration",
            [FIRST],
            modules=[*modules_of("fade_out", "wkb-matched"), *modules_of("distribution", "gaussian")],
            points=max(3, CONFIG.risk.ladder // 4),
        ),
    shell:
        SCRIPT


rule simulate_spectrum:
    """The paper's claim that the spectrum's peak moves to lower frequency as N falls."""
    output:
        spectrum="results/spectrum.parquet",
    log:
        "results/logs/spectrum.log",
    conda:
        ENVIRONMENT
    resources:
        **resources(
            lambda w: cost_of_events(
                STUDY.system(FIRST, paper.RAY_SIZE), EVENTS_A_RUN * CONFIG.simulation.runs, clocked=True
            )
        ),
    params:
        **TASKS.params(
            "paper/simulate_spectrum",
            [FIRST],
            sizes=[2_000_000, 400_000, 150_000],
            runs=max(4, CONFIG.simulation.runs // 300),
            seed=CONFIG.seed,
        ),
    shell:
        SCRIPT


rule immigration:
    input:
        figures_named("immigration"),


rule spectrum:
    input:
        figures_named("spectrum"),
