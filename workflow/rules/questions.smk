# The rules and the target of each question, from its declaration. src/epiwkb/study/asking.py says which jobs it has.

for asking in ASKINGS:
    for name, method in asking.rules.items():

        rule:
            name:
                name
            input:
                parts=stage_of(asking, name),
            output:
                **asking.outputs(method),
            log:
                asking.log(method),
            localrule: asking.is_quick(method)
            conda:
                ENVIRONMENT
            resources:
                **resources(partial(asking.cost, method)),
            params:
                **TASKS.params("answer", **asking.task(method)),
            shell:
                SCRIPT

        if asking.has_batches:

            rule:
                name:
                    f"{name}_draws"
                output:
                    nodes=f"results/parts/{asking.folder(name)}/draws_{{batch}}.parquet",
                log:
                    f"results/logs/{asking.folder(name)}/draws_{{batch}}.log",
                conda:
                    ENVIRONMENT
                resources:
                    **resources(partial(asking.cost, method)),
                params:
                    **TASKS.params("answer_draws", batches=CONFIG.draw_batches, **asking.task(method)),
                shell:
                    SCRIPT

    if asking.in_study.has_chains:

        rule:
            name:
                f"{asking.question.name}_chain"
            output:
                chain=f"results/parts/{asking.folder(asking.question.name)}/chain_{{chain}}.parquet",
            log:
                f"results/logs/{asking.folder(asking.question.name)}/chain_{{chain}}.log",
            conda:
                ENVIRONMENT
            resources:
                **resources(partial(asking.cost, None)),
            params:
                **TASKS.params("run_chain", **asking.task(None)),
            shell:
                SCRIPT

    if sweep := asking.sweep:

        rule:
            name:
                f"vary_{asking.question.name}"
            output:
                point=f"results/parts/{sweep.folder}/value_{{step}}.parquet",
            log:
                f"results/logs/{sweep.folder}/value_{{step}}.log",
            conda:
                ENVIRONMENT
            resources:
                **resources(partial(asking.cost, sweep.method)),
            params:
                **TASKS.params("answer_value", **sweep.task(with_target=False)),
            shell:
                SCRIPT

        rule:
            name:
                f"gather_{sweep.table}"
            input:
                parts=[f"results/parts/{sweep.folder}/value_{step}.parquet" for step in range(sweep.steps)],
            output:
                sweep=sweep.path,
            log:
                f"results/logs/{sweep.folder}/sweep.log",
            conda:
                ENVIRONMENT
            resources:
                **resources(sweep.cost_of_the_search),
            params:
                **TASKS.params("gather_sweep", **sweep.task(with_target=True)),
            shell:
                SCRIPT

    rule:
        name:
            asking.question.name
        input:
            figures_named(asking.in_study.figures or asking.question.name),
            FILES.stacked(*asking.tables),
