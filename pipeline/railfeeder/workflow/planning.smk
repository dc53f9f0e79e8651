"""From the matrices to a checked day. Variants solve on one thread each, side by side."""

from railfeeder.config.fleet import Rates
from railfeeder.config.places import StationUse, StationWalk

# With "fleet", what an instance is made with. Promises, and limits on duties that are only flagged, are no part of it.
POLICY = dict(
    stations=StationWalk,
    rules=lambda config: config.rules.model_dump(mode="json", exclude={"promise_min"}),
    costs=Rates,
    duties=lambda config: config.duties.model_dump() if config.duties.enforce else {},
)


rule margin:
    """The safety margin that keeps the wanted share of connections."""
    input:
        trains=made_by(rules.trains.output.trains),
        demand=made_by(rules.demand.output.demand),
        matrices=made_by(rules.matrices.output.matrices),
    output:
        margin="{at}work/margin.json",
    params:
        settings=settings("fleet", "solver", "reliability", "seed", **POLICY),
        code=code("margin"),
        files=files_by_name,
    log:
        "{at}logs/margin.log",
    benchmark:
        "{at}logs/margin.tsv"
    threads: lambda wildcards: 1 if wildcards.at else 8
    resources:
        mem_mb=2000,
        runtime=wiring.runtime(searches=12),  # One for each margin that is tried; a few are usual.
    shell:
        STAGE


rule instance:
    """The problem. A large one has its matrices beside it, in `instance.npz`."""
    input:
        trains=made_by(rules.trains.output.trains),
        demand=made_by(rules.demand.output.demand),
        matrices=made_by(rules.matrices.output.matrices),
        margin=made_by(rules.margin.output.margin),
    output:
        instance="{at}instance.json",
    params:
        settings=settings("fleet", **POLICY),
        code=code("instance"),
        files=files_by_name,
    log:
        "{at}logs/instance.log",
    benchmark:
        "{at}logs/instance.tsv"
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
        plan="{at}plan.json",
    params:
        settings=settings("solver", "seed"),
        code=code("solve"),
        files=files_by_name,
    log:
        "{at}logs/solve.log",
    benchmark:
        "{at}logs/solve.tsv"
    threads: lambda wildcards: 1 if wildcards.at else 8
    resources:
        mem_mb=2000,
        runtime=wiring.runtime(searches=1),
    shell:
        STAGE


rule outcome:
    """The plan, checked and described as blocks, remedies and figures."""
    input:
        trains=made_by(rules.trains.output.trains),
        demand=made_by(rules.demand.output.demand),
        matrices=made_by(rules.matrices.output.matrices),
        margin=made_by(rules.margin.output.margin),
        instance=made_by(rules.instance.output.instance),
        plan=made_by(rules.solve.output.plan),
    output:
        outcome="{at}work/outcome.json",
        promises="{at}promises.json",
    params:
        settings=settings(
            "fleet", "rules", "costs", "duties", "reliability", "seed", stations=StationUse
        ),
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
        words="studies/sweep.txt",
    params:
        settings=settings(
            "solver",
            varied=lambda _: [own.sweep.varied(own.fleet).model_dump(mode="json") for own in wiring.sweep.values()],
        ),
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
        trains=made_by(rules.trains.output.trains),
        demand=made_by(rules.demand.output.demand),
        matrices=made_by(rules.matrices.output.matrices),
        margin=made_by(rules.margin.output.margin),
    output:
        table="studies/{study}.csv",
        chart="studies/{study}.png",
    params:
        settings=settings("fleet", "solver", "seed", **POLICY),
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
