# The tables that combine scenarios, sizes and methods.

OF_THE_DYING = [table for asking in ASKINGS if asking.dying for table in asking.tables]


rule combine_marginals:
    """Every marginal in one table, their means, and what any method warned of."""
    input:
        parts=FILES.parts("marginals"),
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
        **TASKS.params("combine_marginals", STUDY.scenarios, seed=CONFIG.seed),
    shell:
        SCRIPT


rule cut_cross_section:
    """S and K on one line through the middle of each scenario."""
    input:
        rays=[FILES.rays(scenario, smallest_with_rays(scenario)) for scenario in WITH_RAYS],
    output:
        section="results/cross_section.parquet",
    log:
        "results/logs/cross_section.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        **TASKS.params("cut_cross_section", WITH_RAYS),
    shell:
        SCRIPT


rule measure_accuracy:
    """Each method's error against the exact one, and its CPU time."""
    input:
        parts=FILES.parts("marginals"),
    output:
        accuracy="results/accuracy.parquet",
    log:
        "results/logs/accuracy.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        **TASKS.params("measure_accuracy", STUDY.scenarios, modules=["methods.table"], seed=CONFIG.seed),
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
        **TASKS.params("render_accuracy", STUDY.scenarios),
    shell:
        SCRIPT


rule stack_parts:
    """Stack the parts into one table."""
    input:
        parts=lambda w: FILES.parts(w.table),
    output:
        table="results/{table}.parquet",
    log:
        "results/logs/{table}.log",
    wildcard_constraints:
        table="|".join(table for table in FILES.tables if table not in ("marginals", *OF_THE_DYING)),
    localrule: True
    conda:
        ENVIRONMENT
    params:
        **TASKS.params("stack_parts", STUDY.scenarios),
    shell:
        SCRIPT


rule stack_extinction:
    """The same, for the models in which the species dies out."""
    input:
        parts=lambda w: FILES.parts(w.table),
    output:
        table="results/{table}.parquet",
    log:
        "results/logs/{table}.log",
    wildcard_constraints:
        table="|".join(OF_THE_DYING),
    localrule: True
    conda:
        ENVIRONMENT
    params:
        **TASKS.params("stack_parts", list(STUDY.dying), dying=True, seed=CONFIG.seed),
    shell:
        SCRIPT


rule map_joint_density:
    """The joint density and some of its rays, at the middle size."""
    input:
        rays=lambda w: FILES.rays(w.scenario, middle_with_rays(w)),
    output:
        density="results/parts/{scenario}/joint_density.parquet",
        rays="results/parts/{scenario}/joint_rays.parquet",
    log:
        "results/logs/{scenario}/joint_density.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        **TASKS.params("map_joint_density", size=middle_with_rays),
    shell:
        SCRIPT


rule tables:
    input:
        rules.combine_marginals.output + rules.render_accuracy.output if FILES.parts("marginals") else [],
        FILES.stacked(*FILES.tables),
        rules.cut_cross_section.output if WITH_RAYS else [],
