import numpy as np
import pytest

from railfeeder.travel.matrix_file import read_matrix


def read(tmp_path, rows, ids=("Yard", "Stop 1")):
    (tmp_path / "m.csv").write_text("from,to,time_s,distance_m\n" + "\n".join(rows), encoding="utf-8")
    warnings = []
    return read_matrix(tmp_path / "m.csv", ids, (), warnings.append)[1], warnings


@pytest.mark.parametrize("typed", ["YARD", "Yard.", "\uff39ard"])
def test_an_id_as_it_is_typed(tmp_path, typed):
    time_s, warnings = read(tmp_path, ["Yard,Stop 1,60,500", f"Stop 1,{typed},70,600"])
    assert (time_s[0, 1], time_s[1, 0], warnings) == (60, 70, [])


def test_ids_that_differ_only_in_case_stay_apart(tmp_path):
    time_s, _ = read(tmp_path, ["a,A,60,500", "A,a,70,600"], ids=("a", "A"))
    assert (time_s[0, 1], time_s[1, 0]) == (60, 70)


def test_an_unknown_id_is_named_only_where_a_pair_lacks_its_row(tmp_path):
    rows = ["Yard,Stop 1,60,500", "Stop 1,Yrad,70,600"]
    time_s, (words,) = read(tmp_path, rows)
    assert np.isnan(time_s[1, 0])
    assert "1 pair," in words
    assert "'Yrad'" in words
    assert read(tmp_path, [*rows, "Stop 1,Yard,,"])[1] == []


def test_a_distance_with_no_time_is_not_passed_over_in_silence(tmp_path):
    time_s, (words,) = read(tmp_path, ["Yard,Stop 1,60,500", "Stop 1,Yard,,600"])
    assert np.isnan(time_s[1, 0])
    assert "a distance but no time, such as row 3" in words
