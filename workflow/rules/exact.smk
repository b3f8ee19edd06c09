# The exact method.


rule solve_exact:
    """The master equation at one size."""
    output:
        marginal="results/parts/{scenario}/{size}/exact.parquet",
    log:
        "results/logs/{scenario}/{size}/exact.log",
    conda:
        ENVIRONMENT
    resources:
        **needs(1000 * CONFIG.exact.memory + 200, 90 * CONFIG.exact.memory),
    params:
        **script_params("solve_exact", method="exact", limits=CONFIG.exact.model_dump(), optional=not CONFIG.methods),
    shell:
        SCRIPT
