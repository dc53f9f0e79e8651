"""From the matrices to a checked day. Variants solve on one thread each, side by side."""

from railfeeder.config.places import StationUse, StationWalk


rule margin:
    """The safety margin that keeps the wanted share of connections."""
    input:
        trains=made_by(rules.trains.output.trains),
        demand=made_by(rules.demand.output.demand),
        matrices=made_by(rules.matrices.output.matrices),
    output:
        margin="{at}work/margin.json",
    params:
        settings=settings("fleet", "rules", "costs", "solver", "reliability", "seed", stations=StationWalk),
        code=code("margin"),
        files=files_by_name,
    log:
        "{at}logs/margin.log",
    benchmark:
        "{at}logs/margin.tsv"
    threads: lambda wildcards: 1 if wildcards.at else 8
    resources:
        mem_mb=2000,
    shell:
        STAGE


rule instance:
    """The problem, for the runs to the trains or the runs home."""
    input:
        trains=made_by(rules.trains.output.trains),
        demand=made_by(rules.demand.output.demand),
        matrices=made_by(rules.matrices.output.matrices),
        margin=made_by(rules.margin.output.margin),
    output:
        instance="{at}instance{evening}.json",
    params:
        settings=settings("fleet", "rules", "costs", stations=StationWalk),
        code=code("instance"),
        files=files_by_name,
    log:
        "{at}logs/instance{evening}.log",
    benchmark:
        "{at}logs/instance{evening}.tsv"
    threads: 1
    resources:
        mem_mb=1000,
    shell:
        STAGE


rule solve:
    """The plan."""
    input:
        instance=made_by(rules.instance.output.instance),
    output:
        plan="{at}plan{evening}.json",
    params:
        settings=settings("solver", "seed"),
        code=code("solve"),
        files=files_by_name,
    log:
        "{at}logs/solve{evening}.log",
    benchmark:
        "{at}logs/solve{evening}.tsv"
    threads: lambda wildcards: 1 if wildcards.at else 8
    resources:
        mem_mb=2000,
    shell:
        STAGE


rule outcome:
    """The plans, checked and put together as duties, remedies and figures."""
    input:
        trains=made_by(rules.trains.output.trains),
        demand=made_by(rules.demand.output.demand),
        matrices=made_by(rules.matrices.output.matrices),
        margin=made_by(rules.margin.output.margin),
        instances=made_by(rules.instance.output.instance),
        plans=made_by(rules.solve.output.plan),
    output:
        outcome="{at}work/outcome.json",
    params:
        settings=settings("fleet", "rules", "costs", "duties", "reliability", "seed", stations=StationUse),
        code=code("outcome"),
        files=files_by_name,
    log:
        "{at}logs/outcome.log",
    benchmark:
        "{at}logs/outcome.tsv"
    threads: 1
    resources:
        mem_mb=1000,
    shell:
        STAGE


rule sweep:
    """Fleets side by side."""
    input:
        outcomes=made_by(rules.outcome.output.outcome, variants=wiring.sweep),
        instances=made_by(rules.instance.output.instance, variants=wiring.sweep),
    output:
        table="studies/sweep.csv",
        chart="studies/sweep.png",
    params:
        settings=settings("solver", fleets=lambda _: [own.fleet.model_dump() for own in wiring.sweep.values()]),
        code=code("sweep"),
        files=files_by_name,
    log:
        "logs/sweep.log",
    benchmark:
        "logs/sweep.tsv"
    threads: 8
    resources:
        mem_mb=2000,
    shell:
        STAGE


rule scenarios:
    """Scenarios side by side."""
    input:
        outcomes=made_by(rules.outcome.output.outcome, variants=wiring.scenarios),
    output:
        table="studies/scenarios.csv",
        chart="studies/scenarios.png",
    params:
        settings=settings(names=lambda _: [name for name, _draw in wiring.scenarios.values()]),
        code=code("scenarios"),
        files=files_by_name,
    log:
        "logs/scenarios.log",
    benchmark:
        "logs/scenarios.tsv"
    threads: 1
    resources:
        mem_mb=1000,
    shell:
        STAGE


rule study:
    """One of the paper's experiments."""
    input:
        instance="instance.json",
    output:
        table="studies/{study}.csv",
        chart="studies/{study}.png",
    params:
        settings=settings("solver", "seed"),
        code=code("study"),
        files=files_by_name,
    log:
        "logs/study-{study}.log",
    benchmark:
        "logs/study-{study}.tsv"
    threads: 8
    resources:
        mem_mb=2000,
    shell:
        STAGE
