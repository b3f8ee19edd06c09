# The approximations: rays, their slices, and the marginal at each size.


rule trace_rays:
    """Rays for a decade of sizes: S and K do not depend on N."""
    output:
        rays="results/parts/{scenario}/rays/{band}/rays.parquet",
    log:
        "results/logs/{scenario}/rays/{band}/rays.log",
    conda:
        ENVIRONMENT
    resources:
        **needs(1000, 60),
    params:
        **script_params("trace_rays", floor=CONFIG.wkb.floor),
    shell:
        SCRIPT


rule slice_rays:
    """S and K on a batch of x-slices."""
    input:
        rays=rules.trace_rays.output.rays,
    output:
        slices="results/parts/{scenario}/rays/{band}/slices_{batch}.parquet",
    log:
        "results/logs/{scenario}/rays/{band}/slices_{batch}.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        **script_params("slice_rays", batches=CONFIG.wkb.slice_batches),
    shell:
        SCRIPT


rule sum_slices:
    """The WKB marginal at one size, with or without the prefactor."""
    input:
        slices=lambda w: slices_of(w.scenario, int(w.size)),
    output:
        marginal="results/parts/{scenario}/{size}/{method}.parquet",
    log:
        "results/logs/{scenario}/{size}/{method}.log",
    wildcard_constraints:
        method="wkb|wkb-no-prefactor",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        **script_params("sum_slices", floor=CONFIG.wkb.floor, optional=not CONFIG.methods),
    shell:
        SCRIPT


rule approximate_gaussian:
    """The Gaussian marginal at one size."""
    output:
        marginal="results/parts/{scenario}/{size}/gaussian.parquet",
    log:
        "results/logs/{scenario}/{size}/gaussian.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        **script_params("approximate_gaussian", method="gaussian", optional=not CONFIG.methods),
    shell:
        SCRIPT


rule match_boundary:
    """The WKB marginal at one size, joined to the master equation along the boundary."""
    input:
        slices=lambda w: slices_of(w.scenario, int(w.size)),
    output:
        marginal="results/parts/{scenario}/{size}/wkb-matched.parquet",
    log:
        "results/logs/{scenario}/{size}/wkb-matched.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        **script_params("match_boundary", method="wkb-matched", floor=CONFIG.wkb.floor, optional=not CONFIG.methods),
    shell:
        SCRIPT


rule map_joint_density:
    """The joint density and some of its rays, at the middle size."""
    input:
        rays=lambda w: rays_of(w.scenario, middle_with_rays(w)),
    output:
        density="results/parts/{scenario}/joint_density.parquet",
        rays="results/parts/{scenario}/joint_rays.parquet",
    log:
        "results/logs/{scenario}/joint_density.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        **script_params("map_joint_density", size=middle_with_rays),
    shell:
        SCRIPT
