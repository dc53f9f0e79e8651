"""Studies that plan the day many times: the sweep, the scenarios, the live study and the paper's experiments."""

from railfeeder.config.places import StationUse


def swept_vehicle_types(_config):
    return [config.sweep.varied(config.fleet).model_dump(mode="json") for config in wiring.sweep.values()]


rule outcome:
    """A variant's plan, checked and described, without the files that people open."""
    input:
        drivers=user_files("drivers"),
        trains=made_by(rules.demand.output.trains),
        demand=made_by(rules.demand.output.demand),
        matrices=made_by(rules.matrices.output.matrices),
        margin=made_by(rules.margin.output.margin),
        instance=made_by(rules.solve.output.instance),
        plan=made_by(rules.solve.output.plan),
    output:
        outcome="{variant}work/compared.json",
    params:
        settings=settings(*OUTCOME_KEYS, stations=StationUse),
        code=source_hash(),
        repairs=repairs("outcome"),
    log:
        "{variant}logs/outcome.log",
    threads: 1
    resources:
        mem_mb=1000,
    run:
        run_stage(rule, input, output, params, wildcards, threads, log)


rule sweep:
    """Fleets side by side."""
    input:
        outcomes=made_by(rules.outcome.output.outcome, variants=wiring.sweep),
        instances=made_by(rules.solve.output.instance, variants=wiring.sweep),
    output:
        table="studies/sweep.csv",
        chart="studies/sweep.png",
        findings="studies/sweep.txt",
    params:
        settings=settings("solver", vehicle_types=swept_vehicle_types),
        code=source_hash(),
        repairs=repairs("sweep"),
    log:
        "logs/sweep.log",
    threads: 8
    resources:
        mem_mb=2000,
    run:
        run_stage(rule, input, output, params, wildcards, threads, log)


rule scenarios:
    """Scenarios side by side."""
    input:
        outcomes=made_by(rules.outcome.output.outcome, variants=wiring.scenarios),
    output:
        table="studies/scenarios.csv",
        chart="studies/scenarios.png",
    params:
        settings=settings(names=lambda _: [name for name, _draw in wiring.scenarios.values()]),
        code=source_hash(),
        repairs=repairs("scenarios"),
    log:
        "logs/scenarios.log",
    threads: 1
    resources:
        mem_mb=1000,
    run:
        run_stage(rule, input, output, params, wildcards, threads, log)


rule live_day:
    """One day of the live study."""
    input:
        drivers=user_files("drivers"),
        trains=made_by(rules.demand.output.trains),
        demand=made_by(rules.demand.output.demand),
        matrices=made_by(rules.matrices.output.matrices),
        margin=made_by(rules.margin.output.margin),
        instance=made_by(rules.solve.output.instance),
        plan=made_by(rules.solve.output.plan),
    output:
        day="work/live/{day}.json",
    params:
        settings=settings(*OUTCOME_KEYS, "replan", "solver", "live", stations=StationUse),
        code=source_hash(),
        repairs=repairs("live_day"),
    log:
        "logs/live-{day}.log",
    threads: 1
    resources:
        mem_mb=2000,
        runtime=wiring.runtime(searches=1),
    run:
        run_stage(rule, input, output, params, wildcards, threads, log)


rule live:
    """The days of the live study side by side."""
    input:
        days=expand(rules.live_day.output.day, day=wiring.live_days()),
    output:
        table="studies/live.csv",
        chart="studies/live.png",
    params:
        settings=settings(),
        code=source_hash(),
        repairs=repairs("live"),
    log:
        "logs/live.log",
    threads: 1
    resources:
        mem_mb=1000,
    run:
        run_stage(rule, input, output, params, wildcards, threads, log)


rule study:
    """One of the paper's experiments."""
    input:
        drivers=user_files("drivers"),
        trains=made_by(rules.demand.output.trains),
        demand=made_by(rules.demand.output.demand),
        matrices=made_by(rules.matrices.output.matrices),
        margin=made_by(rules.margin.output.margin),
    output:
        table="studies/{study}.csv",
        chart="studies/{study}.png",
    params:
        settings=settings("fleet", "solver", "seed", **INSTANCE_PARTS),
        code=source_hash(),
        repairs=repairs("study"),
    log:
        "logs/study-{study}.log",
    threads: 8
    resources:
        mem_mb=2000,
    run:
        run_stage(rule, input, output, params, wildcards, threads, log)
