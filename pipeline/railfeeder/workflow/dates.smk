"""Several dates. Each is a variant, with the rules `demand`, `matrices` and `export` of a plain run.

`shared_roads` takes the place of `roads`, and `solve_date` and `roster` together take the place of `solve`.
"""

from railfeeder.workflow.stages.job import dated_name


def on_each_date(**outputs):
    """Name another rule's outputs in every date's folder. A stage finds them with `Job.dated_output`."""
    return {
        dated_name(name, config.date): str(pattern).replace("{variant}", prefix)
        for prefix, config in wiring.dates.items()
        for name, pattern in outputs.items()
    }


def from_each_date(**outputs):
    return {name: made_by(output, variants=wiring.dates) for name, output in outputs.items()}


ALL_RULES = dict(rules=lambda config: config.rules.model_dump(mode="json"))  # A steady window depends on `promise_min`.
STEADY_SEARCHES = 4  # One within the steady limits, trials that lift some, and one more.


ruleorder: shared_roads > roads
ruleorder: roster > solve
ruleorder: week > export


rule shared_roads:
    """The roads of every date. They are built once for all the dates that have the same closures."""
    input:
        extract=user_files("roads"),
        feed=user_files("trains.gtfs"),
        site_files=user_files("stations", "depots"),
        closures=user_files("streets"),
    output:
        **on_each_date(**dict(rules.roads.output.items())),
    params:
        settings=settings(*ROAD_KEYS, "dates", **ROAD_PARTS),
        code=source_hash("roads"),
        repairs=repairs("shared_roads"),
    log:
        "logs/shared_roads.log",
    threads: 1
    resources:
        mem_mb=2000,
    run:
        run_stage(rule, input, output, params, wildcards, threads, log)


rule usual_rides:
    """Each standing booking's stop and times, from the plans of as few dates as possible."""
    input:
        **from_each_date(**DAY_INPUTS),
        drivers=user_files("drivers"),
    output:
        usual_rides="work/usual_rides.json",
    params:
        settings=settings("fleet", "solver", "seed", **INSTANCE_PARTS | ALL_RULES),
        code=source_hash(*SOLVING),
        repairs=repairs("usual_rides"),
    log:
        "logs/usual_rides.log",
    threads: 8
    resources:
        mem_mb=4000,
        runtime=wiring.runtime(searches=STEADY_SEARCHES * len(wiring.dates)),
    run:
        run_stage(rule, input, output, params, wildcards, threads, log)


rule solve_date:
    """One date's plan, before the roster."""
    input:
        **DAY_FILES,
        usual_rides=rules.usual_rides.output.usual_rides,
    output:
        instance="{variant}work/solved/instance.json",
        plan="{variant}work/solved/plan.json",
    params:
        settings=settings("fleet", "solver", "seed", **INSTANCE_PARTS),
        code=source_hash(*SOLVING),
        repairs=repairs("solve_date"),
    log:
        "{variant}logs/solve.log",
    threads: max(1, (workflow.resource_settings.cores or 1) // len(wiring.dates))
    resources:
        mem_mb=2000,
        runtime=wiring.runtime(searches=STEADY_SEARCHES),
    run:
        run_stage(rule, input, output, params, wildcards, threads, log)


rule roster:
    """Who drives each date's duties, and so each date's final instance and plan."""
    input:
        **from_each_date(**DAY_INPUTS, **dict(rules.solve_date.output.items())),
        usual_rides=rules.usual_rides.output.usual_rides,
        drivers=user_files("drivers"),
    output:
        **on_each_date(instance=rules.solve.output.instance, plan=rules.solve.output.plan, week_shares=WEEK_SHARES),
        report="work/roster.json",
    params:
        settings=settings("fleet", "solver", "seed", **INSTANCE_PARTS | dict(duties=lambda config: config.duties.model_dump())),
        code=source_hash(*SOLVING),
        repairs=repairs("roster"),
    log:
        "logs/roster.log",
    threads: 8
    resources:
        mem_mb=4000,
        runtime=wiring.runtime(searches=STEADY_SEARCHES * len(wiring.dates)),
    run:
        run_stage(rule, input, output, params, wildcards, threads, log)


rule week:
    """The results at the top of the folder, which are about all the dates."""
    input:
        **from_each_date(
            summaries=rules.export.output.summary, outcomes=rules.export.output.outcome, demand=rules.demand.output.demand
        ),
        roster_report=rules.roster.output.report,
        **from_each_date(routes=rules.export.output.routes, empty=rules.export.output.empty, stops=rules.export.output.stops),
        drivers=user_files("drivers"),
    output:
        report="report.html",
        driver_weeks="driver_weeks.html",
        geopackage="plan.gpkg",
        summary="summary.json",
        roster="roster.csv",
    params:
        settings=settings("drivers", "fleet"),
        code=source_hash(),
        repairs=repairs("week"),
    log:
        "logs/week.log",
    threads: 1
    resources:
        mem_mb=2000,
    run:
        run_stage(rule, input, output, params, wildcards, threads, log)
