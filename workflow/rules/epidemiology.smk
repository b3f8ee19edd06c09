# Risk, fade-out and extinction, and the two claims that the paper makes without a figure.

from epiwkb.questions.inputs import ASSUMED_SIZE


rule assess_risk:
    """Tail probabilities and outbreak frequencies at one size."""
    input:
        slices=lambda w: slices_of(w.scenario, int(w.size)),
    output:
        risk="results/parts/{scenario}/{size}/risk.parquet",
    log:
        "results/logs/{scenario}/{size}/risk.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        **script_params("assess_risk", floor=CONFIG.wkb.floor),
    shell:
        SCRIPT


rule climb_ladder:
    """Fade-out on a fine ladder of sizes, which does not depend on the study's own."""
    output:
        fade_out="results/parts/{scenario}/fade_out.parquet",
    log:
        "results/logs/{scenario}/fade_out.log",
    conda:
        ENVIRONMENT
    resources:
        **needs(1000, 60 + CONFIG.risk.ladder),
    params:
        **script_params("climb_ladder", size=ASSUMED_SIZE, points=CONFIG.risk.ladder, threshold=CONFIG.risk.fade_out),
    shell:
        SCRIPT


rule stack_parts:
    """Stack the parts into one table."""
    input:
        parts=lambda w: parts_of(w.table),
    output:
        table="results/{table}.parquet",
    log:
        "results/logs/{table}.log",
    wildcard_constraints:
        table="risk|fade_out",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        **script_params("stack_parts", STUDY.scenarios),
    shell:
        SCRIPT


rule time_by_wkb:
    """The time to extinction by WKB."""
    output:
        time="results/parts/{scenario}/extinction/{size}/wkb_time.parquet",
        survivors="results/parts/{scenario}/extinction/{size}/wkb_survivors.parquet",
    log:
        "results/logs/{scenario}/extinction/{size}/wkb.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        **script_params("time_by_wkb", dying=True),
    shell:
        SCRIPT


rule time_by_exact:
    """The time to extinction from the master equation."""
    output:
        time="results/parts/{scenario}/extinction/{size}/exact_time.parquet",
        survivors="results/parts/{scenario}/extinction/{size}/exact_survivors.parquet",
    log:
        "results/logs/{scenario}/extinction/{size}/exact.log",
    conda:
        ENVIRONMENT
    resources:
        **needs(1000 * CONFIG.exact.memory + 200, 90 * CONFIG.exact.memory),
    params:
        **script_params("time_by_exact", dying=True, limits=CONFIG.exact.model_dump()),
    shell:
        SCRIPT


rule time_by_simulation:
    """The time to extinction by simulation, where it can finish."""
    output:
        time="results/parts/{scenario}/extinction/{size}/simulation_time.parquet",
        survivors="results/parts/{scenario}/extinction/{size}/simulation_survivors.parquet",
    log:
        "results/logs/{scenario}/extinction/{size}/simulation.log",
    conda:
        ENVIRONMENT
    resources:
        **needs(800, CONFIG.extinction.events / TIMED_SPEED),
    params:
        **script_params(
            "time_by_simulation",
            dying=True,
            runs=CONFIG.extinction.runs,
            events=CONFIG.extinction.events,
            seed=CONFIG.seed,
        ),
    shell:
        SCRIPT


rule stack_extinction:
    """Stack the parts into one table."""
    input:
        parts=lambda w: parts_of(w.table),
    output:
        table="results/{table}.parquet",
    log:
        "results/logs/{table}.log",
    wildcard_constraints:
        table="extinction|quasi_stationary",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        **script_params("stack_parts", list(STUDY.dying), dying=True, seed=CONFIG.seed),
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
        **needs(1000, 60 + CONFIG.risk.ladder),
    params:
        **script_params("sweep_immigration", [FIRST], points=max(3, CONFIG.risk.ladder // 4)),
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
        **needs(800, 2e5 * CONFIG.simulation.runs / TIMED_SPEED),
    params:
        **script_params(
            "simulate_spectrum",
            [FIRST],
            sizes=[2_000_000, 400_000, 150_000],
            runs=max(4, CONFIG.simulation.runs // 300),
            seed=CONFIG.seed,
        ),
    shell:
        SCRIPT


rule risk:
    input:
        figures_named("risk"),


rule fade_out:
    input:
        figures_named("fade_out"),


rule extinction:
    input:
        figures_named("extinction"),


rule immigration:
    input:
        figures_named("immigration"),


rule spectrum:
    input:
        figures_named("spectrum"),
