import pandas as pd

from railfeeder.cli import main
from support.day import Day
from support.records import HOME, WORK, phone_city, rows
from support.town import write_table


def printed(folder, capsys, *words):
    assert main(["stays", *map(str, words), "-o", str(folder / "out")]) == 0
    return capsys.readouterr().out


def test_the_figures_of_a_few_records(tmp_path, capsys):
    steady = [("06:00", HOME), ("06:30", HOME), ("07:00", HOME), ("10:00", WORK), ("10:30", WORK)]
    records = [*rows("a", steady), *rows("b", steady), *rows("c", [("06:10", HOME)]), *rows("null", steady)]
    quality = Day(phone_city(tmp_path, records)).demand.records
    assert (quality.devices, quality.days, quality.ids_with_one_record) == (3, 1, 1)
    assert (quality.records_a_day, quality.gap_min, quality.share_of_long_gaps) == ((1, 5, 5), (30, 30, 30), 0.25)
    assert {hour: share for hour, share in enumerate(quality.seen_by_hour) if share} == {6: 1, 7: 0.667, 10: 0.667}
    said = printed(tmp_path, capsys, tmp_path / "records.csv", "--timezone", "Africa/Libreville")
    assert all(f"{name}: {value}." in said for name, value in quality.figures)
    assert "Dropped 5: no device." in said


def test_an_id_on_two_phones_and_a_machine_are_odd(tmp_path):
    clocks = [f"{minute // 60:02}:{minute % 60:02}" for minute in range(0, 1440, 2)]
    shared = [(clock, WORK if number // 3 % 2 else HOME) for number, clock in enumerate(clocks[:60])]
    people = [row for device in range(5) for row in rows(f"phone{device}", [("06:00", HOME), ("12:00", HOME)])]
    records = [*people, *rows("shared", shared), *rows("meter", [(clock, HOME) for clock in clocks])]
    quality = Day(phone_city(tmp_path, records)).demand.records
    assert (quality.ids_in_two_places, quality.ids_never_silent) == (1, 1)


def test_ids_that_change_daily_are_warned_of(tmp_path):
    track = [("06:00", HOME), ("12:00", HOME)]
    records = [row for day in range(13, 17) for phone in "ab" for row in rows(f"{phone}{day}", track, f"2024-05-{day}")]
    assert any(
        "changed daily" in warning for warning in Day(phone_city(tmp_path, records)).demand.all_diagnostics[1].warnings
    )


def test_no_trip_takes_two_seconds(tmp_path, capsys):
    near = (HOME[0] + 2500, HOME[1])
    track = [("06:00:00", HOME), ("07:00:00", HOME), ("07:00:02", near), ("08:00:00", near), ("09:00:00", WORK)]
    write_table(tmp_path / "records.csv", rows("a", [*track, ("10:00:00", WORK)]))
    assert "Left out 1 changes" in printed(tmp_path, capsys, tmp_path / "records.csv", "--timezone", "UTC")
    assert pd.read_csv(tmp_path / "out/trips.csv").last_seen.tolist() == ["2024-05-15 08:00:00+00:00"]


def test_a_third_of_hangzhous_stays_rest_on_one_record(shared, tmp_path, capsys):
    said = printed(tmp_path, capsys, shared / "data/hangzhou/movement.csv", "--timezone", "Asia/Shanghai")
    assert f"{(pd.read_csv(tmp_path / 'out/stays.csv').records == 1).mean():.0%} rest on one record" in said
    assert "32% rest on one record" in said
