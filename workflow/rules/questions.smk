# One job for each question, scenario, size and method. Its script calls the same function as the command does.

from epiwkb.questions.inputs import ASSUMED_SIZE

RISK_METHOD = STUDY.method_for("risk")
FADE_OUT_METHOD = STUDY.method_for("fade_out")


# The distribution at one size: solve_exact, solve_wkb_matched, and so on.
for method in choices("distribution"):

    rule:
        name:
            rule_name("solve", method)
        input:
            parts=stage_of("distribution", method.name),
        output:
            marginal=f"results/parts/{{scenario}}/{{size}}/{method.name}.parquet",
        log:
            f"results/logs/{{scenario}}/{{size}}/{method.name}.log",
        localrule: not method.solvers["distribution"].heavy
        conda:
            ENVIRONMENT
        resources:
            **cost_of("distribution", method.name),
        params:
            **TASKS.answering("solve", "distribution", method.name, required=bool(CONFIG.methods)),
        shell:
            SCRIPT


# The time to extinction at one size, and the survivors' distribution: time_by_exact, and so on.
for method in methods_for("extinction"):

    rule:
        name:
            rule_name("time_by", method)
        input:
            parts=stage_of("extinction", method.name),
        output:
            time=f"results/parts/{{scenario}}/extinction/{{size}}/{method.name}_time.parquet",
            survivors=f"results/parts/{{scenario}}/extinction/{{size}}/{method.name}_survivors.parquet",
        log:
            f"results/logs/{{scenario}}/extinction/{{size}}/{method.name}.log",
        localrule: not method.solvers["extinction"].heavy
        conda:
            ENVIRONMENT
        resources:
            **cost_of("extinction", method.name),
        params:
            **TASKS.answering("time_by", "extinction", method.name, required=False),
        shell:
            SCRIPT


rule assess_risk:
    """Tail probabilities and outbreak frequencies at one size."""
    input:
        parts=stage_of("risk", RISK_METHOD),
    output:
        risk="results/parts/{scenario}/{size}/risk.parquet",
    log:
        "results/logs/{scenario}/{size}/risk.log",
    localrule: not named(RISK_METHOD, "risk").solvers["risk"].heavy
    conda:
        ENVIRONMENT
    resources:
        **cost_of("risk", RISK_METHOD),
    params:
        **TASKS.answering("assess_risk", "risk", RISK_METHOD),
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
        **resources(Cost(seconds=60 + CONFIG.risk.ladder, megabytes=1000)),
    params:
        **TASKS.answering(
            "climb_ladder",
            "fade_out",
            FADE_OUT_METHOD,
            size=ASSUMED_SIZE,
            points=CONFIG.risk.ladder,
            threshold=CONFIG.risk.fade_out,
        ),
    shell:
        SCRIPT


rule follow_outbreak:
    """The final size or the peak of one outbreak, at one size."""
    output:
        law="results/parts/{scenario}/outbreak_laws/{size}/{measure}.parquet",
        summary="results/parts/{scenario}/outbreak_summary/{size}/{measure}.parquet",
    log:
        "results/logs/{scenario}/{size}/{measure}.log",
    conda:
        ENVIRONMENT
    resources:
        **resources(lambda w: STUDY.outbreak_cost(w.scenario, int(w.size), w.measure)),
    params:
        **TASKS.answering(
            "follow_outbreak",
            "outbreak",
            CONFIG.outbreak.method,
            start=CONFIG.outbreak.start,
            until=CONFIG.outbreak.until,
            required=CONFIG.outbreak.method != "auto",
        ),
    shell:
        SCRIPT


rule outbreak:
    input:
        figures_named("outbreak"),
        FILES.stacked("outbreak_summary"),


rule risk:
    input:
        figures_named("risk"),


rule fade_out:
    input:
        figures_named("fade_out"),


rule extinction:
    input:
        figures_named("extinction"),
