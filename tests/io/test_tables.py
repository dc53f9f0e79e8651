import datetime as dt
import gzip

import openpyxl
import pytest

from railfeeder.common.errors import InputError
from railfeeder.io.cells import CellError, Row
from railfeeder.io.sheets import write_csv
from railfeeder.io.tables import WantedColumns, read_table

COLUMNS = WantedColumns(("id", "lon", "lat"), ("train",))
DAY = (dt.date(2024, 5, 15), "Europe/Lisbon")
CLEAN = "id,lon,lat,train\nConceição,-8.5,41.25,06:28\n0123,-8.25,41.5,25:10\n"
EXPECTED = [("Conceição", -8.5, 41.25, 23_280), ("0123", -8.25, 41.5, 90_600)]


def read(path):
    rows = read_table(path, COLUMNS, max_rows=10)
    return [(row.text("id"), row.decimal("lon"), row.decimal("lat"), row.clock_s("train", DAY)) for row in rows]


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode(),
        CLEAN.replace(",", ";").replace(".", ",").encode(),
        CLEAN.replace(",", "\t").encode("utf-16"),
        CLEAN.encode("utf-16-le"),
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("cp1252"),
        CLEAN.replace("\n", "\r\n").encode(),
        CLEAN.replace("\n", "\r").encode(),
        ("Bookings, May\n\n" + CLEAN.replace("\n0", "\n,,,\n\n0")).encode(),
        ("sep=;\n" + CLEAN.replace(",", ";")).encode(),
        CLEAN.replace("id,lon,lat,train", " ID , Longitude,LATITUDE (deg),Train ").encode(),
        CLEAN.replace("lon", "lng").encode(),
        gzip.compress(CLEAN.encode(), mtime=0),
    ],
    ids=range(13),
)
def test_a_saved_table_reads_like_the_clean_one(tmp_path, content):
    (tmp_path / "t.csv").write_bytes(content)
    assert read(tmp_path / "t.csv") == EXPECTED


def test_gbk(tmp_path):
    (tmp_path / "t.csv").write_bytes(CLEAN.replace("Conceição", "南京站").encode("gbk"))
    assert read(tmp_path / "t.csv")[0][0] == "南京站"


def test_a_workbook_with_a_cover_sheet_and_real_times(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    sheet = book.create_sheet()
    for row in (
        ["id", "lon", "lat", "train"],
        ["Conceição", -8.5, 41.25, dt.time(6, 28)],
        ["0123", -8.25, 41.5, dt.timedelta(hours=25, minutes=10)],
    ):
        sheet.append(row)
    book.save(tmp_path / "t.xlsx")
    assert read(tmp_path / "t.xlsx") == EXPECTED


def cell(text, separator=","):
    return Row("t.csv", 7, {"x": text}, separator)


@pytest.mark.parametrize(
    "text",
    [
        "6:28",
        "06:28:00",
        "6:28 AM",
        "6:28 a.m.",
        "0.26944",
        "1899-12-30 06:28",
        "2024-05-15 06:28:00",
        "2024-05-15T05:28:00Z",
    ],
)
def test_ways_to_write_a_time(text):
    assert cell(text).clock_s("x", DAY) == 6 * 3600 + 28 * 60


@pytest.mark.parametrize("text", ["628", "6.28", "6:61", "13:00 PM", "noon", "2024-06-01 06:28", ""])
def test_what_is_not_clearly_a_time_is_refused(text):
    with pytest.raises(CellError, match=r"t\.csv, row 7: x"):
        cell(text).clock_s("x", DAY)


@pytest.mark.parametrize(
    ("text", "value"), [("1 146", 1146), ("1,146,000", 1146000), ("1.146,5", 1146.5), ("2,5", 2.5)]
)
def test_amounts(text, value):
    assert cell(text).amount("x") == value


@pytest.mark.parametrize(("text", "separator"), [("1,146", ","), ("1.146", ";"), ("-1", ","), ("inf", ",")])
def test_an_ambiguous_amount_is_refused(text, separator):
    with pytest.raises(CellError):
        cell(text, separator).amount("x")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("id,lon\n1,2\n", "has no column 'lat'"),
        ("", "has no column"),
        ("id,lon,lat,lat\n", "two columns for 'lat'"),
        ('id,lon,lat\n"A,1,2\nB,1,2\n', "row 2.*unclosed quote"),
        ("id,lon,lat\n" + "a,1,2\n" * 11, "more than 10 rows"),
        ("id,lon,lat,train\nA,-8,5,41,25,06:28\n", "row 2: has more cells"),
    ],
)
def test_a_bad_table_says_why(tmp_path, content, message):
    (tmp_path / "t.csv").write_text(content)
    with pytest.raises(InputError, match=message):
        read(tmp_path / "t.csv")


def test_formulas_stay_text_and_come_back_unchanged(tmp_path):
    names = ["=1+1", "@x", "'=y", "a'; b", "<b>"]
    write_csv(tmp_path / "t.csv", ("id", "lon", "lat"), [(name, -1.5, 2) for name in names])
    assert (tmp_path / "t.csv").read_text().splitlines()[1] == "'=1+1,-1.5,2"
    assert [row.text("id") for row in read_table(tmp_path / "t.csv", COLUMNS, max_rows=10)] == names
