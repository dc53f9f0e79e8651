"""From the matrices to a checked day. Variants solve on one thread each, side by side."""


rule margin:
    """The safety margin that keeps the wanted share of connections."""
    input:
        made_by("trains", "work/trains.json"),
        made_by("demand", "work/demand.json"),
        made_by("matrices", "work/matrices.npz"),
    output:
        "{at}work/margin.json",
    params:
        order=order("margin"),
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
        made_by("trains", "work/trains.json"),
        made_by("demand", "work/demand.json"),
        made_by("matrices", "work/matrices.npz"),
        made_by("margin", "work/margin.json"),
    output:
        "{at}instance{evening}.json",
    params:
        order=order("instance"),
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
        made_by("instance", "instance{evening}.json"),
    output:
        "{at}plan{evening}.json",
    params:
        order=order("solve"),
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
        made_by("trains", "work/trains.json"),
        made_by("demand", "work/demand.json"),
        made_by("matrices", "work/matrices.npz"),
        made_by("margin", "work/margin.json"),
        made_by("instance", "instance{both}.json"),
        made_by("solve", "plan{both}.json"),
    output:
        "{at}work/outcome.json",
    params:
        order=order("outcome"),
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
        wiring.outcomes(wiring.sweep),
        wiring.instances(wiring.sweep),
    output:
        multiext("studies/sweep", ".csv", ".png"),
    params:
        order=order("sweep", fleets=wiring.fleets()),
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
        wiring.outcomes(wiring.scenarios),
    output:
        multiext("studies/scenarios", ".csv", ".png"),
    params:
        order=order("scenarios", draws=wiring.draws()),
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
        "instance.json",
    output:
        multiext("studies/{study}", ".csv", ".png"),
    params:
        order=order("study"),
    log:
        "logs/study-{study}.log",
    benchmark:
        "logs/study-{study}.tsv"
    threads: 8
    resources:
        mem_mb=2000,
    shell:
        STAGE
