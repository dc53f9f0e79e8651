"""The five rules of a plain run: roads, demand, matrices, solve and export."""

from railfeeder.config.demand import RiderSources
from railfeeder.config.fleet import Costs, Rates
from railfeeder.config.places import StationLine, StationSite, StationWalk, TrainFeed

# Groups of settings that several rules name.
ROAD_KEYS = ("roads", "vehicle", "streets", "depots", "timezone")
ROAD_PARTS = dict(stations=StationSite, trains=TrainFeed, bus_hours=lambda config: config.bus_hours)
TRAIN_KEYS = ("trains", "date", "timezone", "service")
# Not `dates` itself, so that a date's jobs do not depend on which other dates there are.
AMONG_DATES = dict(among_dates=lambda config: config.dates is not None)
DEMAND_KEYS = (*TRAIN_KEYS, "roads", "existing_buses")
DEMAND_PARTS = dict(
    **AMONG_DATES,
    demand=RiderSources,
    stations=(StationLine, StationWalk),
    walk_limit_m=lambda config: config.demand.walk_limit_m,
    without_bus_users=lambda config: config.without_bus_users,
)
# The length of a promise, and the limits on a driver's week, do not change a day's instance.
INSTANCE_PARTS = dict(
    stations=StationWalk,
    rules=lambda config: config.rules.model_dump(mode="json", exclude={"promise_min"}),
    costs=Rates,
    duties=lambda config: config.duties.of_one_day(),
    drivers=lambda config: config.model_dump(include={"drivers"})["drivers"],
)
PLANNER_KEYS = ("traffic", "matrix", "seed")
PLANNER_PARTS = dict(
    demand=RiderSources,
    without_bus_users=DEMAND_PARTS["without_bus_users"],
    rules=lambda config: config.rules.model_dump(mode="json"),  # `promise_min` sets the wait at the stop.
    costs=Costs,
    duties=INSTANCE_PARTS["duties"],
    fleet=wiring.offered_fleet,
)
HOLIDAYS = dict(holiday_region=lambda config: config.streets.holiday_region)
OUTCOME_KEYS = ("fleet", "rules", "costs", "duties", "drivers", "reliability", "seed")
SOLVING = ("service", "roster", "steady", "solvers", "paper", "analysis")


rule roads:
    """The stations and depots, the streets that the bus can drive, and the ways that people can walk."""
    input:
        extract=user_files("roads"),
        feed=user_files("trains.gtfs"),
        site_files=user_files("stations", "depots"),
        closures=user_files("streets"),
    output:
        sites="{variant}work/sites.json",
        network="{variant}work/network.npz",
        diagnostics="{variant}work/roads.json",
        graph="{variant}roads.graphml",
    params:
        settings=settings(*ROAD_KEYS, "date", **ROAD_PARTS),
        code=source_hash("roads"),
        repairs=repairs("roads"),
    log:
        "{variant}logs/roads.log",
    threads: 1
    resources:
        mem_mb=2000,
    run:
        run_stage(rule, input, output, params, wildcards, threads, log)


include: "phones.smk"


rule choose:
    """Only with `demand.choice`: who would choose the feeder, at the times that plans of their days give."""
    input:
        rider_files=user_files("demand.zones", "demand.choice", "demand.stops"),
        existing_buses=user_files("existing_buses"),
        train_files=user_files("trains"),
        station_files=user_files("stations"),
        travel_files=user_files("traffic"),
        extract=user_files("roads"),
        sites=made_by(rules.roads.output.sites),
        network=made_by(rules.roads.output.network),
        trips=made_by(rules.trips.output.trips),
    output:
        homes="{variant}work/homes.npz",
        home_diagnostics="{variant}work/homes.json",
        rates="{variant}work/choice.npz",
        figures="{variant}work/choice.json",
    params:
        settings=settings(*DEMAND_KEYS, *PLANNER_KEYS, **DEMAND_PARTS | PLANNER_PARTS | HOLIDAYS),
        code=source_hash("demand", "problem", "travel", "forecast", *SOLVING),
        repairs=repairs("choose"),
    log:
        "{variant}logs/choose.log",
    threads: 1
    resources:
        mem_mb=4000,
    run:
        run_stage(rule, input, output, params, wildcards, threads, log)


rule demand:
    """The day's trains, each station's catchment, and the parties with their stops."""
    input:
        bookings=user_files("demand.bookings"),
        zones=user_files("demand.zones"),
        stops=user_files("demand.stops"),
        existing_buses=user_files("existing_buses"),
        train_files=user_files("trains"),
        station_files=user_files("stations"),
        extract=user_files("roads"),
        sites=made_by(rules.roads.output.sites),
        network=made_by(rules.roads.output.network),
        parts=made_by(rules.records.output.parts),
        trips=made_by(rules.trips.output.trips),
        homes=made_by(rules.choose.output.homes),
        home_diagnostics=made_by(rules.choose.output.home_diagnostics),
        rates=made_by(rules.choose.output.rates),
        choice=made_by(rules.choose.output.figures),
    output:
        trains="{variant}work/trains.json",
        catchments="{variant}work/catchments.npz",
        demand="{variant}work/demand.json",
        places="{variant}places.csv",
    params:
        settings=settings(
            *DEMAND_KEYS,
            "seed",
            **DEMAND_PARTS,
            simulated=lambda config: config.demand.simulate is not None,
            trips_home=lambda config: config.runs_home,
        ),
        code=source_hash("demand", "problem"),
        repairs=repairs("demand"),
    log:
        "{variant}logs/demand.log",
    threads: 1
    resources:
        mem_mb=2000,
    run:
        run_stage(rule, input, output, params, wildcards, threads, log)


rule matrices:
    """Drive times and distances between all places."""
    input:
        matrix_file=user_files("matrix"),
        observed_journeys=user_files("traffic"),
        network=made_by(rules.roads.output.network),
        trains=made_by(rules.demand.output.trains),
        demand=made_by(rules.demand.output.demand),
    output:
        matrices="{variant}work/matrices.npz",
    params:
        settings=settings("matrix", "traffic"),
        code=source_hash("travel"),
        repairs=repairs("matrices"),
    log:
        "{variant}logs/matrices.log",
    threads: 8
    resources:
        mem_mb=2000,
    run:
        run_stage(rule, input, output, params, wildcards, threads, log)


rule margin:
    """Only with `reliability.target`: the least safety margin that keeps that share of connections."""
    input:
        drivers=user_files("drivers"),
        trains=made_by(rules.demand.output.trains),
        demand=made_by(rules.demand.output.demand),
        matrices=made_by(rules.matrices.output.matrices),
    output:
        margin="{variant}work/margin.json",
    params:
        settings=settings("fleet", "solver", "reliability", "seed", **INSTANCE_PARTS),
        code=source_hash(*SOLVING),
        repairs=repairs("margin"),
    log:
        "{variant}logs/margin.log",
    threads: wiring.solver_threads
    resources:
        mem_mb=2000,
        runtime=wiring.runtime(searches=12),  # One for each margin that is tried; a few are usual.
    run:
        run_stage(rule, input, output, params, wildcards, threads, log)


DAY_INPUTS = dict(
    trains=rules.demand.output.trains,
    demand=rules.demand.output.demand,
    matrices=rules.matrices.output.matrices,
    margin=rules.margin.output.margin,
)
DAY_FILES = dict(drivers=user_files("drivers"), **{name: made_by(output) for name, output in DAY_INPUTS.items()})


rule solve_part:
    """Only with `solver.parts`: one part of the day, planned as a job of its own so that a cluster can take it."""
    input:
        **DAY_FILES,
    output:
        blocks="{variant}work/parts/{part}.json",
    params:
        settings=settings("fleet", "solver", "seed", **INSTANCE_PARTS),
        code=source_hash(*SOLVING),
        repairs=repairs("solve_part"),
    log:
        "{variant}logs/solve_part-{part}.log",
    threads: 2
    resources:
        mem_mb=2000,
        runtime=wiring.runtime(searches=1),
    run:
        run_stage(rule, input, output, params, wildcards, threads, log)


rule solve:
    """The instance and its plan. A large instance has its matrices beside it, in `instance.npz`."""
    input:
        **DAY_FILES,
        parts=made_by(rules.solve_part.output.blocks),
    output:
        instance="{variant}instance.json",
        plan="{variant}plan.json",
    params:
        settings=settings("fleet", "solver", "seed", **INSTANCE_PARTS),
        code=source_hash(*SOLVING),
        repairs=repairs("solve"),
    log:
        "{variant}logs/solve.log",
    threads: wiring.solver_threads
    resources:
        mem_mb=2000,
        runtime=wiring.runtime(searches=1),
    run:
        run_stage(rule, input, output, params, wildcards, threads, log)


WEEK_SHARES = "{variant}work/week_shares.json"
# A replan writes its outcome and promises together with its plan, and has a list of changes to export.
OUTCOME = dict(outcome="{variant}work/outcome.json", promises="{variant}promises.json")
CHANGES = dict(changes="{variant}changes.csv", changed_sheets="{variant}changed_sheets.html")


rule export:
    """The plan, checked, as all the files that people open. `gtfs.txt` says whether `gtfs.zip` is beside it."""
    input:
        train_files=user_files("trains"),
        station_files=user_files("stations"),
        stops=user_files("demand.stops"),
        matrix_file=user_files("matrix"),
        drivers=user_files("drivers"),
        network=made_by(rules.roads.output.network),
        road_diagnostics=made_by(rules.roads.output.diagnostics),
        catchments=made_by(rules.demand.output.catchments),
        trains=made_by(rules.demand.output.trains),
        demand=made_by(rules.demand.output.demand),
        matrices=made_by(rules.matrices.output.matrices),
        margin=made_by(rules.margin.output.margin),
        instance=made_by(rules.solve.output.instance),
        plan=made_by(rules.solve.output.plan),
        study_tables=expand("studies/{study}.csv", study=wiring.studies()),
        study_charts=expand("studies/{study}.png", study=wiring.studies()),
        outcome="work/outcome.json" if wiring.earlier else [],
        week_shares=lambda wildcards: WEEK_SHARES.format(**wildcards) if wildcards.variant in wiring.dates else [],
    output:
        **(CHANGES if wiring.earlier else OUTCOME),
        summary="{variant}summary.json",
        report="{variant}report.html",
        timetable="{variant}timetable.csv",
        riders="{variant}riders.csv",
        duties="{variant}duties.csv",
        roster="{variant}roster.csv",
        messages="{variant}messages.csv",
        driver_sheets="{variant}driver_sheets.html",
        routes="{variant}routes.geojson",
        empty="{variant}empty.geojson",
        stops="{variant}stops.geojson",
        demand="{variant}demand.geojson",
        catchments="{variant}catchments.geojson",
        geopackage="{variant}plan.gpkg",
        qgis_project="{variant}plan.qgz",
        gtfs_note="{variant}gtfs.txt",
        flex="{variant}gtfs-flex.zip",
        public_flex="{variant}public/gtfs-flex.zip",
        public_report="{variant}public/report.html",
        public_demand="{variant}public/demand.geojson",
        public_demand_style="{variant}public/demand.qml",
        public_load="{variant}public/load.geojson",
        public_load_style="{variant}public/load.qml",
        public_stations="{variant}public/stations.geojson",
        public_catchments="{variant}public/catchments.geojson",
        public_catchments_style="{variant}public/catchments.qml",
    params:
        settings=settings(
            *OUTCOME_KEYS,
            *TRAIN_KEYS,
            *("name", "operator", "messages", "matrix", "stations"),
            **AMONG_DATES,
            stops=lambda config: config.demand.stops.model_dump(),
            traces_riders=lambda config: config.demand.traces_riders,
            privacy_devices=lambda config: config.demand.scaling.privacy_devices,
            input_hashes=lambda config: input_hashes(config, CONFIG.parent),
            placeholder_rates=lambda config: config.placeholder_rates,
            migration_notes=lambda _: wiring.migration_notes,
        ),
        code=source_hash(),
        repairs=repairs("export"),
    log:
        "{variant}logs/export.log",
    threads: 1
    resources:
        mem_mb=2000,
    run:
        run_stage(rule, input, output, params, wildcards, threads, log)
