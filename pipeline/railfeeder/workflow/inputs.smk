"""From the user's files to the matrices. Nothing here knows the fleet or the rules."""


rule sites:
    """Positions of the stations and depots."""
    output:
        "{at}work/sites.json",
    params:
        order=order("sites"),
    log:
        "{at}logs/sites.log",
    benchmark:
        "{at}logs/sites.tsv"
    threads: 1
    resources:
        mem_mb=2000,
    shell:
        STAGE


rule trains:
    """The stations' trains on the day."""
    output:
        "{at}work/trains.json",
    params:
        order=order("trains"),
    log:
        "{at}logs/trains.log",
    benchmark:
        "{at}logs/trains.tsv"
    threads: 1
    resources:
        mem_mb=2000,
    shell:
        STAGE


rule roads:
    """The streets that the bus can drive, and the ways that people can walk."""
    input:
        made_by("sites", "work/sites.json"),
    output:
        "{at}work/network.npz",
        "{at}work/roads.json",
    params:
        order=order("roads"),
    log:
        "{at}logs/roads.log",
    benchmark:
        "{at}logs/roads.tsv"
    threads: 1
    resources:
        mem_mb=2000,
    shell:
        STAGE


rule simulate:
    """Simulated phone records."""
    input:
        made_by("sites", "work/sites.json"),
        made_by("trains", "work/trains.json"),
        made_by("roads", "work/network.npz"),
    output:
        multiext("{at}work/simulated/", "records.csv", "towers.csv", "true_trips.csv"),
    params:
        order=order("simulate"),
    log:
        "{at}logs/simulate.log",
    benchmark:
        "{at}logs/simulate.tsv"
    threads: 1
    resources:
        mem_mb=2000,
    shell:
        STAGE


rule records:
    """Phone records, split by device."""
    input:
        made_by("simulate", "work/simulated/records.csv", "work/simulated/towers.csv"),
    output:
        temp(directory("{at}work/devices/parts")),
    params:
        order=order("records"),
    log:
        "{at}logs/records.log",
    benchmark:
        "{at}logs/records.tsv"
    threads: 4
    resources:
        mem_mb=4000,
    shell:
        STAGE


rule trips:
    """Trips to the stations, in one shard of the records."""
    input:
        made_by("sites", "work/sites.json"),
        made_by("trains", "work/trains.json"),
        made_by("records", "work/devices/parts"),
    output:
        temp("{at}work/devices/trips-{shard}.npz"),
    params:
        order=order("trips"),
    log:
        "{at}logs/trips-{shard}.log",
    benchmark:
        "{at}logs/trips-{shard}.tsv"
    threads: 1
    resources:
        mem_mb=2000,
    shell:
        STAGE


rule demand:
    """Stops and demand points."""
    input:
        made_by("sites", "work/sites.json"),
        made_by("trains", "work/trains.json"),
        made_by("roads", "work/network.npz"),
        made_by("records", "work/devices/parts"),
        made_by("trips", "work/devices/trips-{shard}.npz"),
    output:
        "{at}work/demand.json",
        "{at}places.csv",
    params:
        order=order("demand"),
    log:
        "{at}logs/demand.log",
    benchmark:
        "{at}logs/demand.tsv"
    threads: 1
    resources:
        mem_mb=2000,
    shell:
        STAGE


rule matrices:
    """Times and distances between all places."""
    input:
        made_by("trains", "work/trains.json"),
        made_by("roads", "work/network.npz"),
        made_by("demand", "work/demand.json"),
    output:
        "{at}work/matrices.npz",
    params:
        order=order("matrices"),
    log:
        "{at}logs/matrices.log",
    benchmark:
        "{at}logs/matrices.tsv"
    threads: 8
    resources:
        mem_mb=2000,
    shell:
        STAGE
