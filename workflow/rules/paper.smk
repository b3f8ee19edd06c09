# Tables that only the paper's figures need. They come from the first scenario.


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
        **script_params("simulate_series", [FIRST], sizes=[2_000_000, 300_000, 100_000], seed=CONFIG.seed),
    shell:
        SCRIPT


rule pick_ray:
    """Figure 2: one ray."""
    input:
        rays=lambda w: rays_of(FIRST, 500_000),
    output:
        ray="results/paper/ray.parquet",
    log:
        "results/logs/paper/ray.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        **script_params("pick_ray", [FIRST]),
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
        **script_params("weigh_cross_section", [FIRST], sizes=[5_000_000, 2_000_000, 1_000_000, 500_000]),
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
        **needs(800, 1e5 * CONFIG.simulation.runs / TIMED_SPEED),
    params:
        **script_params(
            "simulate_outbreaks",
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
        **needs(800, 60 + CONFIG.simulation.events / STATIONARY_SPEED),
    params:
        **script_params("simulate_section", [FIRST], size=300_000, events=CONFIG.simulation.events, seed=CONFIG.seed),
    shell:
        SCRIPT


rule compare_sections:
    """Figure 7: the central cross-section by each method."""
    input:
        rays=lambda w: rays_of(FIRST, 300_000),
        simulated=rules.simulate_section.output.section,
    output:
        sections="results/paper/sections.parquet",
    log:
        "results/logs/paper/sections.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        **script_params("compare_sections", [FIRST], size=300_000),
    shell:
        SCRIPT
