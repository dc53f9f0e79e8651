"""The business case: what a year costs, and who gains."""

CASE_KINDS = sorted({"weekday", *("sunday" if kind == "holiday" else kind for kind in wiring.config.case.days)})
CASE_INPUTS = dict(FIXED_INPUTS, train_files=user_files("trains"), station_files=user_files("stations"))
CASE_KEYS = (*FIXED_KEYS, *TRAIN_KEYS)
CASE_PARTS = FIXED_PARTS | HOLIDAYS | dict(stations=(StationLine, StationWalk))


rule case_day:
    """Quick plans of one kind of day, at one multiple of its demand."""
    input:
        **CASE_INPUTS,
    output:
        level="work/case/{kind}-{factor}.json",
    params:
        settings=settings(*CASE_KEYS, **CASE_PARTS),
        code=source_hash(),
        repairs=repairs("case_day"),
    log:
        "logs/case-{kind}-{factor}.log",
    threads: 1
    resources:
        mem_mb=4000,
    run:
        run_stage(rule, input, output, params, wildcards, threads, log)


rule case:
    """The year's figures, and the page for a board."""
    input:
        **CASE_INPUTS,
        existing_buses=user_files("existing_buses"),
        levels=expand(rules.case_day.output.level, kind=CASE_KINDS, factor=wiring.case_factors()),
    output:
        table="studies/case.csv",
        chart="studies/case.png",
        findings="studies/case.txt",
        fares="studies/case/fares.csv",
        assumptions="studies/case/assumptions.csv",
        page="public/case.html",
        groups="public/case-groups.csv",
        areas="public/case-areas.geojson",
        areas_style="public/case-areas.qml",
    params:
        settings=settings(
            *CASE_KEYS,
            *("name", "case", "existing_buses"),
            **CASE_PARTS | dict(costs=Costs),
            walk_limit_m=lambda config: config.demand.walk_limit_m,
            placeholder_rates=lambda config: config.placeholder_rates,
        ),
        code=source_hash(),
        repairs=repairs("case"),
    log:
        "logs/case.log",
    threads: 1
    resources:
        mem_mb=2000,
    run:
        run_stage(rule, input, output, params, wildcards, threads, log)
