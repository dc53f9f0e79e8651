"""The drivers of an edited timetable: those that it names, and those that it is given."""

import random
from itertools import pairwise

import pytest

from railfeeder.analysis.edited import duty_search
from railfeeder.analysis.edited.evaluate import evaluate
from railfeeder.common.clock import parse_clock
from railfeeder.common.errors import InputError
from railfeeder.problem.instance import Driver
from support.crewed import SHIFTS, day_for, score, shift_rows
from support.town import write_table


@pytest.fixture(scope="module")
def day(tmp_path_factory):
    return day_for(tmp_path_factory.mktemp("crewed"))


def driven_by(*drivers):
    return [(*shift[:3], driver) for shift, driver in zip(SHIFTS, drivers, strict=True)]


def with_rules(instance, **changes):
    day_rules = instance.rules.day.model_copy(update={"duties": instance.duty_rules.model_copy(update=changes)})
    fields = dict(instance) | {"rules": instance.rules.model_copy(update={"day": day_rules})}
    return type(instance).model_construct(**{name: fields[name] for name in type(instance).model_fields})


def test_the_timetables_drivers_are_paid_by_their_duties(day):
    outcome, broken, warnings = score(day)
    assert (broken, warnings) == ([], [])
    assert (outcome.figures.drivers, outcome.figures.cost) == (2, 70.5 + 60 + 7.75)


def test_blank_shifts_get_the_cheapest_drivers_and_that_is_said(day):
    """Ann takes both. Her longest gap, 09:55 to 12:09:30, is unpaid, so she works 3 h 16 min."""
    outcome, broken, warnings = score(day, driven_by("ann", "", "Ann", "-", "ann", ""))
    assert (broken, [(duty.driver, duty.paid_s) for duty in outcome.duties]) == ([], [("ann", 196 * 60)])
    assert warnings == [
        "2 shifts have no driver in the timetable. Drivers were chosen at the least cost: ann for 2 shifts from 07:39."
    ]


def test_broken_limits_are_named_and_a_hired_bus_has_no_driver(day):
    strict = with_rules(day.instance, max_spread_s=5 * 3600, max_work_s=2 * 3600, break_after_s=3600)
    outcome, broken, warnings = score(day, driven_by("a", "a", "a", "b", "a", "a"), strict)
    assert [fault.split(",")[0][:45] for fault in broken] == [
        "Driver a works 2.35 h",
        "Driver a has a day that is spread over 5.51 h",
        "Driver a has no break of 45 min from 06:54:30",
    ]
    assert warnings == ["V3 has the driver 'a', which is not used, since it is hired with a driver of its own."]
    assert outcome.figures.cost == 138.25


def test_named_drivers_are_used_within_their_hours_and_any_more_are_a_fault(day):
    drivers = [Driver(id="early", until_s=parse_clock("09:00")), Driver(id="late", from_s=parse_clock("11:00"))]
    outcome, broken, _ = score(day, driven_by(*[""] * 6), day.instance.model_copy(update={"drivers": drivers}))
    assert {duty.driver: len(duty.shifts) for duty in outcome.duties} == {"early": 3, "extra 1": 1, "late": 1}
    assert broken == ["Driver extra 1 is not among the drivers."]


def partitions(times):
    if not times:
        yield []
        return
    for others in partitions(times[1:]):
        yield [[times[0]], *others]
        for index, duty in enumerate(others):
            yield [*others[:index], [times[0], *duty], *others[index + 1 :]]


def paid_s(trains_s, rules):
    """The paid time of a duty of 15.5-minute shifts, worked out apart from the checker. Illegal is infinite."""
    gaps_s = [later - earlier - 930 for earlier, later in pairwise(trains_s)]
    spread_s = rules["sign_on_s"] + 930 * len(trains_s) + sum(gaps_s)
    unpaid_s = sorted((gap_s for gap_s in gaps_s if gap_s >= rules["unpaid_gap_s"]), reverse=True)
    work_s = spread_s - sum(unpaid_s[: rules["max_unpaid_gaps"]])
    legal = spread_s <= rules["max_spread_s"] and work_s <= rules["max_work_s"]
    return max(work_s, rules["min_paid_s"]) if legal else float("inf")


@pytest.mark.parametrize("most_enumerated", [duty_search.MOST_ENUMERATED, 0])
def test_the_drivers_given_cost_what_brute_force_finds(day, monkeypatch, most_enumerated):
    monkeypatch.setattr(duty_search, "MOST_ENUMERATED", most_enumerated)
    shifts = [(party, train, "V1", "") for party, train, _, _ in SHIFTS]
    trains_s = [parse_clock(train) for _, train, _, _ in shifts]
    for seed in range(10):
        choose = random.Random(seed).choice
        rules = {
            "sign_on_s": choose([0, 900]),
            "min_paid_s": choose([0, 3600, 7200, 10_800]),
            "unpaid_gap_s": choose([1800, 3600]),
            "max_unpaid_gaps": choose([0, 1, 2]),
            "max_spread_s": choose([10_800, 18_000, 36_000]),
            "max_work_s": choose([7200, 14_400]),
        }
        outcome, broken, (warning,) = score(day, shifts, with_rules(day.instance, **rules))
        least_s = min(sum(paid_s(duty, rules) for duty in duties) for duties in partitions(trains_s))
        assert (broken, sum(duty.paid_s for duty in outcome.duties)) == ([], least_s), rules
        assert ("that a search found" in warning) == (not most_enumerated)


def scored_rows(day, rows):
    warnings = []
    write_table(day.path.with_name("rows.csv"), rows)
    outcome, _ = evaluate(day.path.with_name("rows.csv"), day.inputs, *day.whole, day.outcome_settings, warnings.append)
    return outcome, warnings


def test_a_new_driver_sends_the_bus_to_its_depot_and_a_blank_keeps_the_shifts_driver(day):
    def two_runs(second_driver):
        start, *calls = shift_rows("B", "08:00", "V1", second_driver)
        from_station = start | {"place": "Central", "time": "07:37:30"}
        return scored_rows(day, [*shift_rows("A", "07:30", "V1", "ann"), from_station, *calls])

    outcome, warnings = two_runs("")
    assert ([shift.driver for shift in outcome.blocks[0].shifts], warnings) == (["ann"], [])
    outcome, warnings = two_runs("bo")
    assert [shift.driver for shift in outcome.blocks[0].shifts] == ["ann", "bo"]
    assert warnings == ["V1 goes back to its depot between the runs 'A' and 'B', since drivers change only there."]


def test_drivers_and_dates_that_disagree_are_named(day):
    start, pickup, station = (row | {"date": "16/05/2024"} for row in shift_rows("A", "07:30", "V1", "ann"))
    _, (dated, moved) = scored_rows(day, [start, pickup | {"driver": "bo"}, station])
    assert dated == "The timetable is dated 2024-05-16, but is scored on the trains and riders of 2024-05-15."
    assert moved.startswith("Row 3 has the driver 'bo', which is not used")
    with pytest.raises(InputError, match="row 4: run 'A' has the driver 'ann' in row 2"):
        scored_rows(day, [start, pickup, station | {"driver": "bo"}])
    with pytest.raises(InputError, match="row 4: is dated 2024-05-17, but row 2 is dated 2024-05-16"):
        scored_rows(day, [start, pickup, station | {"date": "17/05/2024"}])
