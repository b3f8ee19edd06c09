# The tables that combine scenarios, sizes and methods.


rule combine_marginals:
    """Every marginal in one table, their means, and what any method warned of."""
    input:
        parts=marginal_parts(),
    output:
        marginals="results/marginals.parquet",
        means="results/means.parquet",
        notes="results/notes.txt",
    log:
        "results/logs/marginals.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        **script_params("combine_marginals", STUDY.scenarios, seed=CONFIG.seed),
    shell:
        SCRIPT


rule cut_cross_section:
    """S and K on one line through the middle of each scenario."""
    input:
        rays=[rays_of(scenario, smallest_with_rays(scenario)) for scenario in WITH_RAYS],
    output:
        section="results/cross_section.parquet",
    log:
        "results/logs/cross_section.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        **script_params("cut_cross_section", WITH_RAYS),
    shell:
        SCRIPT


rule measure_accuracy:
    """Each method's error against the exact one, and its CPU time."""
    input:
        parts=marginal_parts(),
    output:
        accuracy="results/accuracy.parquet",
    log:
        "results/logs/accuracy.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        **script_params("measure_accuracy", STUDY.scenarios, seed=CONFIG.seed),
    shell:
        SCRIPT


rule render_accuracy:
    """The accuracy table as a page for the report."""
    input:
        accuracy=rules.measure_accuracy.output.accuracy,
    output:
        page=report(
            "results/accuracy.html",
            caption="../report/accuracy.rst",
            category="Accuracy",
            labels={"table": "errors and CPU time"},
        ),
    log:
        "results/logs/accuracy_page.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        **script_params("render_accuracy", STUDY.scenarios),
    shell:
        SCRIPT


rule tables:
    input:
        rules.combine_marginals.output + rules.render_accuracy.output if marginal_parts() else [],
        stacked("risk", "fade_out", "extinction", "quasi_stationary"),
        rules.cut_cross_section.output if WITH_RAYS else [],
