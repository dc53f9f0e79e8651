"""Demand from phone records. The shards are separate jobs, so that they spread over a cluster."""

from railfeeder.config.demand import RecordFiles, RecordSearch, Simulated


rule simulate:
    """Simulated phone records, in place of the user's."""
    input:
        train_files=user_files("trains"),
        station_files=user_files("stations"),
        extract=user_files("roads"),
        sites=made_by(rules.roads.output.sites),
        network=made_by(rules.roads.output.network),
    output:
        records="{variant}work/simulated/records.csv",
        towers="{variant}work/simulated/towers.csv",
        true_trips="{variant}work/simulated/true_trips.csv",
    params:
        settings=settings(*TRAIN_KEYS, "roads", "seed", stations=StationLine, demand=Simulated, **AMONG_DATES),
        code=source_hash("demand"),
        repairs=repairs("simulate"),
    log:
        "{variant}logs/simulate.log",
    threads: 1
    resources:
        mem_mb=2000,
    run:
        run_stage(rule, input, output, params, wildcards, threads, log)


rule records:
    """Phone records, split so that each device is in one part."""
    input:
        records=user_files("demand.records"),
        towers=user_files("demand.towers"),
        simulated_records=made_by(rules.simulate.output.records),
        simulated_towers=made_by(rules.simulate.output.towers),
    output:
        parts=temp(directory("{variant}work/devices/parts")),
    params:
        settings=settings(demand=RecordFiles),
        code=source_hash("roads", "demand"),
        repairs=repairs("records"),
    log:
        "{variant}logs/records.log",
    threads: 4
    resources:
        mem_mb=4000,
    run:
        run_stage(rule, input, output, params, wildcards, threads, log)


rule trips:
    """Evidence of who takes the train, in one shard of the records."""
    input:
        train_files=user_files("trains"),
        site_files=user_files("stations", "depots"),
        parts=made_by(rules.records.output.parts),
    output:
        trips=temp("{variant}work/devices/trips-{shard}.npz"),
    params:
        settings=settings(*TRAIN_KEYS, "depots", stations=StationLine, demand=RecordSearch, **AMONG_DATES),
        code=source_hash("roads", "demand"),
        repairs=repairs("trips"),
    log:
        "{variant}logs/trips-{shard}.log",
    threads: 4
    resources:
        mem_mb=2000,
    run:
        run_stage(rule, input, output, params, wildcards, threads, log)
