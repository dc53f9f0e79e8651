"""The study of whether an ordinary bus route would do as well."""

from railfeeder.config.fleet import Costs


rule study_homes:
    """Where people live, for drawing other days of demand."""
    input:
        extract=user_files("roads"),
        sites=made_by(rules.roads.output.sites),
        network=made_by(rules.roads.output.network),
    output:
        homes="work/study_homes.npz",
    params:
        settings=settings("roads"),
        code=source_hash(),
        repairs=repairs("study_homes"),
    log:
        "logs/study_homes.log",
    threads: 1
    resources:
        mem_mb=2000,
    run:
        run_stage(rule, input, output, params, wildcards, threads, log)


FIXED_INPUTS = dict(
    rider_files=user_files("demand.bookings", "demand.zones", "demand.stops"),
    travel_files=user_files("matrix", "traffic"),
    planners_route=user_files("fixed_route"),
    homes=rules.study_homes.output.homes,
    rates=made_by(rules.choose.output.rates),
    sites=made_by(rules.roads.output.sites),
    network=made_by(rules.roads.output.network),
    catchments=made_by(rules.demand.output.catchments),
    trains=made_by(rules.demand.output.trains),
    demand=made_by(rules.demand.output.demand),
    matrices=made_by(rules.matrices.output.matrices),
    margin=made_by(rules.margin.output.margin),
)
FIXED_KEYS = ("fleet", "fixed_route", "traffic", "matrix", "seed")
FIXED_PARTS = INSTANCE_PARTS | dict(
    demand=RiderSources,
    without_bus_users=lambda config: config.without_bus_users,
    drivers=lambda _config: None,  # Each service has as many as it needs.
)


rule fixed_stops:
    """The stops that a fixed route may use."""
    input:
        **FIXED_INPUTS,
    output:
        stops="work/fixed/stops.json",
        matrices="work/fixed/matrices.npz",
    params:
        settings=settings(*FIXED_KEYS, **FIXED_PARTS),
        code=source_hash(),
        repairs=repairs("fixed_stops"),
    log:
        "logs/fixed_stops.log",
    threads: 8
    resources:
        mem_mb=2000,
    run:
        run_stage(rule, input, output, params, wildcards, threads, log)


rule fixed_design:
    """The best fixed service found for one multiple of the demand, and its score."""
    input:
        **FIXED_INPUTS,
        stops=rules.fixed_stops.output.stops,
        stop_matrices=rules.fixed_stops.output.matrices,
    output:
        level="work/fixed/design-{factor}.json",
    params:
        settings=settings(*FIXED_KEYS, **FIXED_PARTS),
        code=source_hash(),
        repairs=repairs("fixed_design"),
    log:
        "logs/fixed_design-{factor}.log",
    threads: 1
    resources:
        mem_mb=2000,
    run:
        run_stage(rule, input, output, params, wildcards, threads, log)


rule flexible_days:
    """The flexible service's score, on the same days that the fixed service is scored on."""
    input:
        **FIXED_INPUTS,
    output:
        level="work/fixed/flexible-{factor}.json",
    params:
        settings=settings(*FIXED_KEYS, **FIXED_PARTS),
        code=source_hash(),
        repairs=repairs("flexible_days"),
    log:
        "logs/flexible_days-{factor}.log",
    threads: 1
    resources:
        mem_mb=4000,
    run:
        run_stage(rule, input, output, params, wildcards, threads, log)


rule fixed_route:
    """The two services side by side, and the fixed one as files."""
    input:
        **FIXED_INPUTS,
        stops=rules.fixed_stops.output.stops,
        planned=made_by(rules.outcome.output.outcome),
        designs=expand(rules.fixed_design.output.level, factor=wiring.demand_factors()),
        flexible=expand(rules.flexible_days.output.level, factor=wiring.demand_factors()),
    output:
        table="studies/fixed-route.csv",
        chart="studies/fixed-route.png",
        findings="studies/fixed-route.txt",
        gtfs_note="studies/fixed-route/gtfs.txt",
        timetable="studies/fixed-route/timetable.html",
        duties="studies/fixed-route/duties.csv",
        routes="studies/fixed-route/routes.geojson",
        route_stops="studies/fixed-route/stops.geojson",
        map="studies/fixed-route/map.png",
    params:
        settings=settings(*FIXED_KEYS, "name", "operator", **(FIXED_PARTS | dict(costs=Costs))),
        code=source_hash(),
        repairs=repairs("fixed_route"),
    log:
        "logs/fixed_route.log",
    threads: 1
    resources:
        mem_mb=2000,
    run:
        run_stage(rule, input, output, params, wildcards, threads, log)
