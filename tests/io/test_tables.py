import datetime as dt
import gzip
import random
from contextlib import suppress

import openpyxl
import pytest

from railfeeder.common.clock import format_clock
from railfeeder.common.errors import InputError
from railfeeder.common.service_day import ServiceDay
from railfeeder.config.base import Table
from railfeeder.io.cells import CellError, Row
from railfeeder.io.headers import WantedColumns
from railfeeder.io.sheets import write_csv
from railfeeder.io.tables import read_table

COLUMNS = WantedColumns(("id", "lon", "lat"), ("train",))
DAY = ServiceDay(dt.date(2024, 5, 15), "Europe/Lisbon")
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
        "6.28",
        "6,28",
        "06.28.00",
        "0628",
        "\uff10\uff16\uff1a\uff12\uff18",
        "628",
        "15/05/2024 06:28",
        "5/15/24 6:28 AM",
        "15.5.2024 6.28",
        "2024/05/15 06:28",
        "Wed 15 May 2024 06:28",
        "45427.269444",
        "2024-05-15 07:28+02:00",
        "1899-12-30 06:28",
        "2024-05-15 06:28:00",
        "2024-05-15T05:28:00Z",
    ],
)
def test_ways_to_write_a_time(text):
    assert cell(text).clock_s("x", DAY) == 6 * 3600 + 28 * 60


@pytest.mark.parametrize("text", ["6.5", "6.75", "675", "23280", "6:61", "13:00 PM", "noon", "2024-06-01 06:28", ""])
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


def written(folder, text, encoding="utf-8", **described):
    (folder / "t.csv").write_bytes(text if isinstance(text, bytes) else text.encode(encoding))
    return Table(path=folder / "t.csv", **described)


def column(folder, *texts):
    source = written(folder, "x\ty\n" + "".join(f"{text}\t1\n" for text in texts))
    return read_table(source, WantedColumns(("x", "y")), max_rows=10)


def test_several_sheets_that_fit(tmp_path):
    book = openpyxl.Workbook()
    for title, rows in (("Monday", ["old"]), ("Tuesday", ["new"]), ("Template", [])):
        sheet = book.create_sheet(title)
        for row in (["id", "lon", "lat", "train"], *([name, 1, 2, "6:28"] for name in rows)):
            sheet.append(row)
    book.save(tmp_path / "t.xlsx")
    with pytest.raises(InputError, match="the sheets 'Monday', 'Tuesday' all fit"):
        read(tmp_path / "t.xlsx")
    assert read(Table(path=tmp_path / "t.xlsx", sheet="tuesday"))[0][0] == "new"
    with pytest.raises(InputError, match="has no sheet 'Friday'"):
        read(Table(path=tmp_path / "t.xlsx", sheet="Friday"))


def test_merged_cells_formulas_and_formats_in_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    for row in (["id", "train", "date"], ["A", 7.3, "2024-05-16"], ["B", 8, None]):
        book.active.append(row)
    book.active["B2"].number_format = book.active["B3"].number_format = "0.00"
    book.active.merge_cells("C2:C3")
    book.save(tmp_path / "t.xlsx")
    rows = read_table(tmp_path / "t.xlsx", WantedColumns(("id", "train", "date")), max_rows=10)
    assert [(row.text("train"), row.text("date")) for row in rows] == [
        ("7.30", "2024-05-16"),
        ("8.00", "2024-05-16"),
    ]


def test_a_title_is_no_header_for_columns_by_position(tmp_path):
    assert read(written(tmp_path, "Export,,,\n" + CLEAN.replace("id,", "Nr 1,"), columns={"id": 1})) == EXPECTED


def test_a_plain_header_beats_one_with_a_qualifier(tmp_path):
    (row,) = read_table(written(tmp_path, "Riders (child),Passengers\n1,4\n"), WantedColumns(("riders",)), max_rows=10)
    assert row.text("riders") == "4"


def test_headers_in_ones_own_language(tmp_path):
    text = CLEAN.replace("id,lon,lat,train", "Número,Länge,Breite,Zug")
    assert read(written(tmp_path, text, columns={"id": "numero", "lon": "Länge", "lat": 3, "train": "Zug"})) == EXPECTED
    with pytest.raises(InputError, match="has no column 'Comboio'"):
        read(written(tmp_path, CLEAN, columns={"train": "Comboio"}))
    with pytest.raises(InputError, match="has no use for 'trian'"):
        read(written(tmp_path, CLEAN, columns={"trian": "train"}))


def test_an_address_of_two_lines(tmp_path):
    text = 'id,lon,lat,address\nA,1,2,"Flat 2, Block B,\r\n12, High St, Town"\nB,1,2,x\n'
    rows = read_table(written(tmp_path, text), WantedColumns(("id", "address")), max_rows=10)
    assert [row.text("address") for row in rows] == ["Flat 2, Block B,\r\n12, High St, Town", "x"]
    with pytest.raises(InputError, match="row 2.*unclosed quote"):
        read(written(tmp_path, 'id,lon,lat,train\n"A,1,2,6:28\nB",1,2,6:28\n'))


@pytest.mark.parametrize(
    "header",
    ["dwell_s (min)", "distance_m [km]", "count (thousands)", "train (UTC+0)", "lon (m)", "time_s (in minutes)"],
)
def test_a_header_with_another_unit_is_refused(tmp_path, header):
    name = header.split()[0]
    with pytest.raises(InputError, match=f"says .*, but {name} is read"):
        read_table(written(tmp_path, f"{header}\n2\n"), WantedColumns((name,)), max_rows=10)
    assert read_table(written(tmp_path, "dwell_s (sec)\n2\n"), WantedColumns(("dwell_s",)), max_rows=10)


def test_a_column_that_could_change_a_row_is_named_in_any_table(tmp_path):
    said = []
    read_table(written(tmp_path, "id,lon,lat,colour,Closed\nA,1,2,red,yes\n"), COLUMNS, max_rows=10, warn=said.append)
    assert said == ["These columns of t.csv are not used: 'Closed'."]


def test_the_rest_of_the_table_settles_a_number(tmp_path):
    source = written(tmp_path, "lon\tcount\n24,94\t1.146\n")
    with pytest.raises(CellError, match="could be thousands"):
        read_table(source, WantedColumns(("lon", "count")), max_rows=10)[0].amount("count")
    assert column(tmp_path, "1.146", "980")[0].amount("x") == 1.146
    assert column(tmp_path, "1,146", "980,5")[0].amount("x") == 1.146


@pytest.mark.parametrize(
    ("texts", "expected"),
    [
        (("0.25", "0.3125"), "06:00"),
        (("0.25", "23.40"), "00:25"),
        (("0.35", "0.3125"), "08:24"),
        (("6.50", "7.75"), None),
        (("420", "475"), None),
    ],
)
def test_the_rest_of_the_column_settles_a_time(tmp_path, texts, expected):
    row = column(tmp_path, *texts)[0]
    if expected:
        assert format_clock(row.clock_s("x", DAY)) == expected
    else:
        with pytest.raises(CellError, match=f"as '{texts[1]}' is not"):
            row.clock_s("x", DAY)


def test_the_rest_of_the_column_settles_a_date(tmp_path):
    july = dt.date(2018, 7, 2)
    assert column(tmp_path, "02/07/2018")[0].date("x", july) == column(tmp_path, "7/2/2018")[0].date("x", july) == july
    assert column(tmp_path, "07/02/2018", "13/02/2018")[0].date("x", july) == dt.date(2018, 2, 7)
    with pytest.raises(CellError, match="the day or the month first"):
        column(tmp_path, "07/02/2018", "02/07/2018")[0].date("x", july)
    with pytest.raises(CellError, match="is on 2018-07-09, but the service is on 2018-07-02"):
        column(tmp_path, "09/07/2018 06:28")[0].clock_s("x", ServiceDay(july, "UTC"))


def test_any_time_comes_back_from_any_way_of_writing_it_and_no_text_crashes():
    rng = random.Random(17)
    forms = ("%H:%M", "%H.%M", "%H%M", "%I:%M %p", "%Hh%M", "%d/%m/%Y %H:%M", "%m/%d/%y %I:%M:%S %p", "%Y-%m-%dT%H:%M")
    for _ in range(1000):
        moment = dt.datetime.combine(DAY[0], dt.time(rng.randint(1, 23), rng.randrange(60)))
        assert cell(moment.strftime(rng.choice(forms))).clock_s("x", DAY) == moment.hour * 3600 + moment.minute * 60
    pieces = [
        *"0123456789:.,/-+ TZh",
        "am",
        "PM",
        "2024",
        "05",
        "15",
        "May",
        "0000",
        "9999",
        "99",
        "٣",
        "²",
        "e9",
        "UTC",
    ]
    read_ones = 0
    for _ in range(20_000):
        row = cell("".join(rng.choices(pieces, k=rng.randint(1, 9))))
        for attempt in (lambda row: row.amount("x"), lambda row: row.date("x", DAY[0])):
            with suppress(CellError):
                attempt(row)
        with suppress(CellError):
            assert -3600 < row.clock_s("x", DAY) < 2 * 86_400
            read_ones += 1
    assert read_ones > 100


def test_no_damage_to_a_table_crashes_the_reader(tmp_path):
    rng, book, refused = random.Random(17), openpyxl.Workbook(), 0
    for line in CLEAN.splitlines():
        book.active.append(line.split(","))
    book.save(tmp_path / "t.xlsx")
    samples = [CLEAN.encode(encoding) for encoding in ("utf-8", "utf-16", "cp1252")]
    samples += [(tmp_path / "t.xlsx").read_bytes(), gzip.compress(CLEAN.encode(), mtime=0)]
    for _ in range(1000):
        content = bytearray(rng.choice(samples))
        for _ in range(rng.randint(1, 4)):
            at = rng.randrange(len(content) + 1)
            content[at : at + rng.choice((0, 1, 1, 30))] = rng.choice((b'"', b"\n", b",", b"\0", b"", rng.randbytes(2)))
        try:
            read(written(tmp_path, bytes(content)))
        except InputError:
            refused += 1
    assert 200 < refused < 990


@pytest.mark.parametrize(
    ("last", "is_total"),
    [
        ("Total,-16.75,82.75,", True),
        ("TOTAL:,,,", True),
        ("合计,,,2", True),
        ("Total,-8.3,41.3,07:10", False),
        ("Total,-8.3,41.3,", False),
        ("Total Street,,,", False),
    ],
)
def test_a_total_is_told_from_a_place_of_that_name(tmp_path, last, is_total):
    (tmp_path / "t.csv").write_text(CLEAN + last, encoding="utf-8")
    warnings = []
    rows = read_table(tmp_path / "t.csv", COLUMNS, max_rows=10, warn=warnings.append)
    assert (len(rows), ["Row 4" in warning for warning in warnings]) == ((2, [True]) if is_total else (3, []))
