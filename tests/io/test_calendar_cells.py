import datetime as dt

import pytest

from railfeeder.common.errors import InputError
from railfeeder.io.calendar_cells import date_ranges_in, weekdays_in
from railfeeder.io.headers import WantedColumns
from railfeeder.io.tables import read_table


def first_row(tmp_path, *cells):
    path = tmp_path / "table.csv"
    path.write_text("id,cell\n" + "".join(f'{number},"{cell}"\n' for number, cell in enumerate(cells)), "utf-8")
    return read_table(path, WantedColumns(("id", "cell")), max_rows=9)[0]


def october(*ranges):
    return [(dt.date(2025, 10, first), dt.date(2025, 10, last)) for first, last in ranges]


@pytest.mark.parametrize(
    "cell",
    [
        "2025-10-03; 2025-10-20 to 2025-10-24",
        "2025-10-03 2025-10-20..2025-10-24",
        "2025-10-03, 2025-10-20-2025-10-24",
        "03/10/2025, 20/10/2025 - 24/10/2025",
        "10/3/25 and 10/20/25\u201310/24/25",
        "3.10.2025\n20.10.2025-24.10.2025",
        "Fri 3rd Oct 2025; 20-24 October 2025",
        "Oct 3, 2025, from Oct 20, 2025 until Oct 24, 2025.",
    ],
)
def test_dates_and_ranges_are_read_as_people_write_them(tmp_path, cell):
    assert date_ranges_in(first_row(tmp_path, cell), "cell") == october((3, 3), (20, 24))


@pytest.mark.parametrize("cell", ["2025-10-03 00:00:00", "2025-10-03T00:00:00", "45933", "20251003", "03-Oct-25"])
def test_a_spreadsheets_date_is_one_day(tmp_path, cell):
    assert date_ranges_in(first_row(tmp_path, cell), "cell") == october((3, 3))


def test_another_row_settles_whether_the_day_comes_first(tmp_path):
    assert date_ranges_in(first_row(tmp_path, "03/10/2025", "25/12/2025"), "cell") == october((3, 3))
    assert date_ranges_in(first_row(tmp_path, "10/03/2025", "12/25/2025"), "cell") == october((3, 3))


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        ("03/10/2025", "could have the day or the month first; write 2025-10-03 or 2025-03-10"),
        ("2025-02-30", "is not a date"),
        ("2025-10-24 to 2025-10-20", "put the earlier date first"),
        ("14 Oct", "is not a list of dates"),
        ("2025-10-14 to", "is not a list of dates"),
        ("2025-10-14, 15", "is not a list of dates"),
        ("until 2025-10-14", "is not a list of dates"),
        ("2025-10-14 pm", "is not a list of dates"),
        ("Friday", "is not a list of dates"),
        ("2025-10-14; Friday", "is not a list of dates"),
    ],
)
def test_unclear_dates_are_refused_with_the_row(tmp_path, cell, cause):
    with pytest.raises(InputError, match=f"row 2: cell .*{cause}"):
        date_ranges_in(first_row(tmp_path, cell), "cell")


def test_weekdays_are_read_and_a_blank_is_every_day(tmp_path):
    assert weekdays_in(first_row(tmp_path, "Fri-Mon"), "cell") == {4, 5, 6, 0}
    assert weekdays_in(first_row(tmp_path, ""), "cell") == set(range(7))
    with pytest.raises(InputError, match="row 2: cell 'T' is not days of the week"):
        weekdays_in(first_row(tmp_path, "T"), "cell")
