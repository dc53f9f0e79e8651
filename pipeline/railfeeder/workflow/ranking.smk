"""The study of which station to serve first."""

from railfeeder.io.files import read_json

HAS_RECORDS = bool(wiring.config.demand.records)
IS_CALIBRATED = bool(wiring.config.demand.choice and wiring.config.demand.choice.calibrate.model_fields_set)


def station_rows(_wildcards):
    candidates = read_json(Path(checkpoints.ranking_area.get().output.candidates))
    return expand(rules.ranking_station.output.row, station=range(len(candidates["stations"])))


checkpoint ranking_area:
    """The stations to rank, and the roads and homes round them."""
    input:
        extract=user_files("roads"),
        feed=user_files("trains.gtfs"),
        site_files=user_files("stations", "depots"),
        closures=user_files("streets"),
    output:
        sites="work/ranking/sites.json",
        candidates="work/ranking/candidates.json",
        network="work/ranking/network.npz",
        homes="work/ranking/homes.npz",
    params:
        settings=settings(
            *ROAD_KEYS,
            "date",
            *("stations", "service"),
            ranking=lambda config: config.ranking.model_dump(exclude={"budget"}),
            trains=TrainFeed,
            bus_hours=lambda config: config.bus_hours,
        ),
        code=source_hash(),
        repairs=repairs("ranking_area"),
    log:
        "logs/ranking_area.log",
    threads: 1
    resources:
        mem_mb=4000,
    run:
        run_stage(rule, input, output, params, wildcards, threads, log)


rule ranking_people:
    """Who lives along the line. From records, this stands for few phones at each tower, so it is not kept."""
    input:
        demand_files=user_files("demand"),
        train_files=user_files("trains"),
        station_files=user_files("stations"),
        extract=user_files("roads"),
        sites=rules.ranking_area.output.sites,
        candidates=rules.ranking_area.output.candidates,
        network=rules.ranking_area.output.network,
        homes=rules.ranking_area.output.homes,
        parts=made_by(rules.records.output.parts) if HAS_RECORDS else [],
    output:
        population=temp("work/devices/population.npz") if HAS_RECORDS else "work/ranking/people.npz",
    params:
        settings=settings(
            *TRAIN_KEYS,
            "demand",
            "roads",
            stations=(StationLine, StationWalk),
            trips_home=lambda config: config.runs_home,
            trip_rate=lambda config: config.ranking.trip_rate,
            **HOLIDAYS,
        ),
        code=source_hash(),
        repairs=repairs("ranking_people"),
    log:
        "logs/ranking_people.log",
    threads: 4
    resources:
        mem_mb=4000,
    run:
        run_stage(rule, input, output, params, wildcards, threads, log)


rule ranking_station:
    """One station's people and trips, and the buses and cost of quick plans for them."""
    input:
        train_files=user_files("trains"),
        existing_buses=user_files("existing_buses"),
        other_files=user_files("demand.stops", "traffic"),
        calibration=made_by(rules.choose.output.figures) if IS_CALIBRATED else [],
        sites=rules.ranking_area.output.sites,
        candidates=rules.ranking_area.output.candidates,
        network=rules.ranking_area.output.network,
        population=rules.ranking_people.output.population,
    output:
        row=temp("work/devices/station-{station}.json") if HAS_RECORDS else "work/ranking/station-{station}.json",
    params:
        settings=settings(
            *("trains", "date", "service", "existing_buses", *PLANNER_KEYS),
            **PLANNER_PARTS,
            walk_limit_m=lambda config: config.demand.walk_limit_m,
            depot_at_station=lambda config: config.ranking.depot_at_station,
        ),
        code=source_hash(),
        repairs=repairs("ranking_station"),
    log:
        "logs/station-{station}.log",
    threads: 1
    resources:
        mem_mb=2000,
    run:
        run_stage(rule, input, output, params, wildcards, threads, log)


rule ranking:
    """The stations side by side."""
    input:
        rows=station_rows,
        sites=rules.ranking_area.output.sites,
        candidates=rules.ranking_area.output.candidates,
        network=rules.ranking_area.output.network,
        population=rules.ranking_people.output.population,
    output:
        table="studies/stations.csv",
        chart="studies/stations.png",
        layer="studies/stations.geojson",
        findings="studies/stations.txt",
    params:
        settings=settings("costs", budget=lambda config: config.ranking.budget),
        code=source_hash(),
        repairs=repairs("ranking"),
    log:
        "logs/ranking.log",
    threads: 1
    resources:
        mem_mb=2000,
    run:
        run_stage(rule, input, output, params, wildcards, threads, log)
