import pytest

from railfeeder.problem.check import check_plan
from railfeeder.solvers.separate_parts import join_parts, solve_part, split_day, write_part
from support.drawn_days import drawn_day


@pytest.mark.parametrize("drivers", [None, [{"id": name} for name in "ABCDEF"]])
def test_parts_that_are_planned_apart_join_into_a_legal_plan_for_everyone(tmp_path, drivers):
    instance, paths = drawn_day(10, seed=1, buses=6, drivers=drivers), []
    for index in range(2):
        part = split_day(instance, 2)[index]
        blocks, was_cut_short = solve_part(part, seconds=600, gap=0.3, seed=0, workers=1)
        assert blocks
        write_part(path := tmp_path / f"{index}.json", blocks, was_cut_short=was_cut_short)
        paths.append(path)
    plan, was_cut_short = join_parts(instance, paths)
    assert (check_plan(instance, plan), plan.unserved, was_cut_short) == ([], [], False)


def test_a_part_with_no_bus_leaves_its_riders_to_the_whole_day(tmp_path):
    instance, paths = drawn_day(4, seed=2, buses=1), [tmp_path / "1.json", tmp_path / "2.json"]
    found = [solve_part(part, seconds=600, gap=0.3, seed=0, workers=1)[0] for part in split_day(instance, 2)]
    assert sorted(map(len, found)) == [0, 1]
    for path, blocks in zip(paths, found, strict=True):
        write_part(path, blocks, was_cut_short=not blocks)
    plan, was_cut_short = join_parts(instance, paths)
    assert (len({instance.slot_by_id[run.slot].station for run in plan.runs if run.slot}), was_cut_short) == (2, True)
