"""Speeds by time of day, from timed journeys. The drive from the yard to A is 800 m."""

import numpy as np
import pytest

from railfeeder.common.clock import format_clock, parse_clock
from railfeeder.travel.periods import find_speed_spans
from support.day import Day
from support.town import booking, position, write_city, write_table

ENDS = {
    f"{end}_{axis}": value for end, x_m in (("from", 700), ("to", 1500)) for axis, value in position(x_m, 0).items()
}
PEAK = {"name": "peak", "start": "07:30", "end": "09:00", "speed_factor": 0.9}


def every(step_min, start, end, minutes):
    return [(format_clock(time_s), minutes) for time_s in range(parse_clock(start), parse_clock(end), 60 * step_min)]


def fitted(folder, timed, periods=()):
    write_table(folder / "timed.csv", [{**ENDS, "depart": depart, "minutes": minutes} for depart, minutes in timed])
    traffic = {"observed": "timed.csv", "periods": list(periods)}
    return Day(write_city(folder, [booking("A", 1500, -5)], traffic=traffic)).inputs.matrices


def drives_min(matrices, *times):
    return [matrices.leg("Yard", "A", matrices.period_at(parse_clock(time)))[0] / 60 for time in times]


@pytest.mark.parametrize(
    "periods", [[], [PEAK], [{"name": "day", "start": "06:00", "end": "18:00"}]], ids=["none", "the peak", "wider"]
)
def test_a_peak_keeps_its_own_speed(tmp_path, periods):
    timed = [*every(10, "06:00", "07:30", 2), *every(10, "07:30", "09:00", 3), *every(30, "09:00", "21:00", 2)]
    matrices = fitted(tmp_path, timed, periods)
    assert drives_min(matrices, "07:00", "07:30", "08:55", "09:00", "20:00", "03:00") == [2, 3, 3, 2, 2, 2]
    assert any("0.70" in note and "9 journeys" in note for note in matrices.metadata.diagnostics.notes)
    assert any("rest on only 9 journeys" in warning for warning in matrices.metadata.diagnostics.warnings)


def test_two_peaks_and_a_night_over_midnight(tmp_path):
    timed = [*every(15, "07:00", "09:00", 3), *every(20, "09:00", "16:00", 2), *every(15, "16:00", "18:00", 4)]
    matrices = fitted(tmp_path, [*timed, *every(15, "23:00", "24:00", 1.5), *every(15, "00:00", "01:00", 1.5)])
    assert drives_min(matrices, "08:00", "12:00", "17:00", "20:30", "23:30", "00:30") == [3, 2, 4, 2, 1.5, 1.5]


def test_a_period_with_too_few_journeys_keeps_its_given_factor_and_says_so(tmp_path):
    matrices = fitted(tmp_path, [("08:00", 9), *every(30, "10:00", "16:00", 1.8)], [PEAK])
    assert drives_min(matrices, "08:00", "12:00") == [2, 1.8]
    assert "'peak' has 1 journey, and needs 3" in matrices.metadata.diagnostics.warnings[0]


def test_journeys_with_no_time_of_day_are_named(tmp_path):
    (warning,) = fitted(tmp_path, [("", 2)] * 12).metadata.diagnostics.warnings
    assert "depart is empty for 12 journeys" in warning


def test_too_few_journeys_to_show_a_peak_are_named(tmp_path):
    (warning,) = fitted(tmp_path, every(60, "06:00", "18:00", 2)).metadata.diagnostics.warnings
    assert "no peak shows in 12 journeys" in warning


@pytest.mark.parametrize("count", [12, 60])
def test_scatter_and_odd_journeys_seldom_make_a_period(count):
    rng = np.random.default_rng(count)
    days = ((rng.integers(6 * 3600, 21 * 3600, count), 0.15 * rng.standard_t(3, count)) for _ in range(20))
    assert sum(len(find_speed_spans(*day)) > 1 for day in days) <= 2
