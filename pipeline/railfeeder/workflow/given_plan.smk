"""`run --plan`: this rule takes the place of `solve`."""

from railfeeder.workflow.wiring import declarable_files


ruleorder: given_plan > solve


rule given_plan:
    """The instance, and another solver's plan of it, once the checker has passed that."""
    input:
        **DAY_FILES,
        plan=ancient(declarable_files([wiring.given_plan])),
    output:
        instance="instance.json",
        plan="plan.json",
    params:
        settings=settings("fleet", **INSTANCE_PARTS, plan=lambda _: wiring.given_plan),
        code=source_hash(*SOLVING),
        repairs=repairs("given_plan"),
    log:
        "logs/given_plan.log",
    threads: 1
    resources:
        mem_mb=2000,
    run:
        run_stage(rule, input, output, params, wildcards, threads, log)
