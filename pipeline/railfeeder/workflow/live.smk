"""A day that changes: the live study, and a replan, whose rules take the place of those that plan afresh."""

JUDGED = dict(stations=StationUse)
JUDGED_KEYS = ("fleet", "rules", "costs", "duties", "reliability", "seed", "replan")


rule live_day:
    """One day of the live study."""
    input:
        trains=made_by(rules.trains.output.trains),
        demand=made_by(rules.demand.output.demand),
        matrices=made_by(rules.matrices.output.matrices),
        margin=made_by(rules.margin.output.margin),
        instance=made_by(rules.instance.output.instance),
        plan=made_by(rules.solve.output.plan),
    output:
        day="work/live/{day}.json",
    params:
        settings=settings(*JUDGED_KEYS, "solver", "live", **JUDGED),
        code=code("live_day"),
        files=files_by_name,
    log:
        "logs/live-{day}.log",
    benchmark:
        "logs/live-{day}.tsv"
    threads: 1
    resources:
        mem_mb=2000,
        runtime=wiring.runtime(searches=1),
    shell:
        STAGE


rule live:
    """Those days side by side."""
    input:
        days=expand(rules.live_day.output.day, day=wiring.live_days()),
    output:
        table="studies/live.csv",
        chart="studies/live.png",
    params:
        settings=settings(),
        code=code("live"),
        files=files_by_name,
    log:
        "logs/live.log",
    benchmark:
        "logs/live.tsv"
    threads: 1
    resources:
        mem_mb=1000,
    shell:
        STAGE


if wiring.earlier:

    ruleorder: rebook > demand
    ruleorder: replan > instance
    ruleorder: replan > solve
    ruleorder: replan > outcome

    rule rebook:
        """The bookings as they are now, with the promised ones at their stops."""
        input:
            sites=made_by(rules.sites.output.sites),
            trains=made_by(rules.trains.output.trains),
            network=made_by(rules.roads.output.network),
            catchments=made_by(rules.catchments.output.catchments),
        output:
            demand="work/demand.json",
            places="places.csv",
        params:
            settings=settings(
                "roads",
                demand=RiderSources,
                stations=StationWalk,
                without_bus_users=lambda config: config.without_bus_users,
                earlier=lambda _: wiring.earlier.promises,
                now_s=lambda _: wiring.earlier.now_s,
            ),
            code=code("rebook"),
            files=files_by_name,
        log:
            "logs/rebook.log",
        benchmark:
            "logs/rebook.tsv"
        threads: 1
        resources:
            mem_mb=2000,
        shell:
            STAGE

    rule replan:
        """The changed plan, checked and described."""
        input:
            trains=made_by(rules.trains.output.trains),
            demand=made_by(rules.demand.output.demand),
            matrices=made_by(rules.matrices.output.matrices),
        output:
            instance="instance.json",
            plan="plan.json",
            promises="promises.json",
            outcome="work/outcome.json",
        params:
            settings=settings(
                *JUDGED_KEYS, **JUDGED, earlier=lambda _: wiring.earlier.promises, now_s=lambda _: wiring.earlier.now_s
            ),
            code=code("replan"),
            files=files_by_name,
        log:
            "logs/replan.log",
        benchmark:
            "logs/replan.tsv"
        threads: 1
        resources:
            mem_mb=2000,
        shell:
            STAGE

    rule changes:
        """What changed, for the office and for the drivers."""
        input:
            outcome=made_by(rules.outcome.output.outcome),
            demand=made_by(rules.demand.output.demand),
            drawing=rules.lines.output.drawing,
        output:
            changes="changes.csv",
            sheets="changed_sheets.html",
        params:
            settings=settings("name"),
            code=code("changes"),
            files=files_by_name,
        log:
            "logs/changes.log",
        benchmark:
            "logs/changes.tsv"
        threads: 1
        resources:
            mem_mb=1000,
        shell:
            STAGE
