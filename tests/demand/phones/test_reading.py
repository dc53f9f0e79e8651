import datetime as dt
import gzip
from zoneinfo import ZoneInfo

import duckdb
import numpy as np
import pandas as pd
import pytest

from railfeeder.cli import main
from railfeeder.common.errors import InputError
from railfeeder.config.demand import RecordFormat
from railfeeder.demand.phones import split
from railfeeder.demand.phones.datum import to_wgs84
from railfeeder.io.stored import StageDiagnostics

ZONE = "Europe/London"
# Either side of the clocks going forward.
TIMES = [dt.datetime(2024, 3, 31, *clock, tzinfo=ZoneInfo(ZONE)) for clock in ((0, 30), (7, 5), (19, 0))]
EXPECTED = [(time.timestamp(), -3.5, 51.25) for time in TIMES]


def read(folder, *paths, towers=None, **layout):
    diagnostics = StageDiagnostics(what="")
    split.split_records(paths, towers, RecordFormat(**layout), folder / "parts")
    parts = list(split.read_parts(folder / "parts", RecordFormat(**layout), ZONE, diagnostics))
    return [row for part in parts for row in zip(part.time_s, part.lon, part.lat, strict=True)], diagnostics


def text(write=lambda time: time.isoformat()):
    return "device,time,lon,lat\n" + "".join(f"phone,{write(time)},-3.5,51.25\n" for time in reversed(TIMES))


@pytest.mark.parametrize(
    "write",
    [
        lambda time: int(time.timestamp()),
        lambda time: int(time.timestamp() * 1000),
        lambda time: time.isoformat(),
        lambda time: f"{time.astimezone(dt.UTC):%Y-%m-%dT%H:%M:%S}Z",
        *(
            lambda time, pattern=pattern: time.strftime(pattern)
            for pattern in (
                "%Y-%m-%d %H:%M:%S",
                "%Y%m%d%H%M%S",
                "%d %b %Y %H:%M",
                "%Y-%m-%d %H:%M:%S %z",
                "%Y%m%dT%H%M%S",
                "%d/%m/%Y %H:%M",
                "%d.%m.%y %H:%M:%S",
                "%m/%d/%Y %I:%M %p",
                "%Y/%m/%d %H:%M",
            )
        ),
    ],
)
def test_ways_to_write_a_time(tmp_path, write):
    (tmp_path / "r.csv").write_text(text(write))
    assert read(tmp_path, tmp_path / "r.csv")[0] == EXPECTED


def test_day_or_month_is_asked_not_guessed(tmp_path):
    (tmp_path / "r.csv").write_text("device,time,lon,lat\na,03/04/2024 07:00,1,1\n")
    with pytest.raises(InputError, match="day first or month first"):
        read(tmp_path, tmp_path / "r.csv")
    (row,), _ = read(tmp_path, tmp_path / "r.csv", date_order="day_first")
    assert row[0] == dt.datetime(2024, 4, 3, 6, tzinfo=dt.UTC).timestamp()


@pytest.mark.parametrize(
    "content",
    [
        gzip.compress(text().encode(), mtime=0),
        text().replace(",", ";").replace(".", ",").encode("utf-8-sig"),
        text().replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        ("An export\n\n" + text().replace("phone", "é").replace("lon", "Longitude")).encode("cp1252"),
    ],
    ids=range(4),
)
def test_ways_to_save_a_file(tmp_path, content):
    (tmp_path / "a'[1].csv").write_bytes(content)
    assert read(tmp_path, tmp_path / "a'[1].csv")[0] == EXPECTED


def test_parquet_and_many_files(tmp_path):
    lines = text().splitlines(keepends=True)
    (tmp_path / "a.csv").write_text("".join(lines[:2]))
    (tmp_path / "b.csv").write_text("".join([lines[0], *lines[2:]]))
    duckdb.execute(f"COPY (FROM '{tmp_path}/b.csv') TO '{tmp_path}/b.parquet'")
    assert read(tmp_path, tmp_path / "a.csv", tmp_path / "b.parquet")[0] == EXPECTED


def test_towers_with_no_headers_and_bad_rows(tmp_path):
    good = [f"7,x,{time.timestamp()}\n" for time in TIMES]
    (tmp_path / "r.dat").write_text(
        "".join([*good, "8,x,1711866600\n", "9,x,1711866600\n", "7,x,soon\n", "7,,1711866600\n"])
    )
    (tmp_path / "t.dat").write_text("7,51.25,-3.5\n9,0,0\n")
    mapping = {"columns": {"cell": 1, "device": 2, "time": 3}, "tower_columns": {"cell": 1, "lat": 2, "lon": 3}}
    rows, diagnostics = read(tmp_path, tmp_path / "r.dat", towers=tmp_path / "t.dat", **mapping)
    assert rows == EXPECTED
    assert diagnostics.dropped == {"unknown cell": 1, "no usable position": 1, "unreadable time": 1, "no device": 1}


def test_an_error_quotes_no_device(tmp_path):
    (tmp_path / "r.csv").write_text("SECRET-1,time,7\n")
    with pytest.raises(InputError, match="demand.format.columns") as error:
        read(tmp_path, tmp_path / "r.csv")
    assert "SECRET" not in str(error.value)


def test_each_device_is_whole_in_one_part(tmp_path, monkeypatch):
    monkeypatch.setattr(split, "PART_BYTES", 2000)
    (tmp_path / "r.csv").write_text(
        "device,time,lon,lat\n" + "".join(f"d{row % 40},{1711866600 + row},1,1\n" for row in range(400))
    )
    split.split_records([tmp_path / "r.csv"], None, RecordFormat(), tmp_path / "parts")
    parts = [
        part
        for shard in range(2)
        for part in split.read_parts(tmp_path / "parts", RecordFormat(), ZONE, StageDiagnostics(what=""), (shard, 2))
    ]
    assert len(parts) > 2
    assert [count for part in parts for count in np.unique(part.device, return_counts=True)[1]] == [10] * 40


@pytest.mark.parametrize(
    ("datum", "shown"),
    [("gcj02", (116.41024449916938, 39.91640428150164)), ("bd09", (116.41662724378733, 39.922699552216216))],
)
def test_chinese_datums(datum, shown):
    """The worked example of the coordtransform library: 116.404, 39.915 in WGS 84."""
    lon, lat = to_wgs84(np.array(shown[:1]), np.array(shown[1:]), datum)
    assert (lon[0], lat[0]) == pytest.approx((116.404, 39.915), abs=1e-6)


@pytest.mark.parametrize(
    ("name", "options", "stays"),
    [
        ("movement.csv", [], 3188),
        (
            "hcl.dat",
            [
                "columns.device=1",
                "columns.time=2",
                "columns.cell=3",
                "tower_columns.cell=1",
                "tower_columns.lon=3",
                "tower_columns.lat=4",
            ],
            3582,
        ),
    ],
)
def test_the_hangzhou_files_give_as_many_stays_as_trackintel(shared, tmp_path, name, options, stays):
    """The counts are trackintel 1.4.2's, from `benchmarks/phones.py stays`."""
    folder = shared / "data/hangzhou"
    towers = ["--towers", str(folder / "hcl_bm.dat")] * bool(options)
    settings = [word for option in [*options, "flip_min=0"] for word in ("--set", option)]
    assert (
        main(["stays", str(folder / name), "-o", str(tmp_path), "--timezone", "Asia/Shanghai", *towers, *settings]) == 0
    )
    assert len(pd.read_csv(tmp_path / "stays.csv")) == stays
    assert 0 < len(pd.read_csv(tmp_path / "trips.csv")) < stays


def test_a_line_break_in_a_cell_costs_only_that_row(tmp_path):
    (tmp_path / "r.csv").write_text(text() + '"two\nlines",1711866600,0,0\n')
    assert read(tmp_path, tmp_path / "r.csv")[0] == EXPECTED


def in_utc(pattern):
    return lambda time: time.astimezone(dt.UTC).strftime(pattern)


@pytest.mark.parametrize(
    "write",
    [
        *map(in_utc, ("%Y-%m-%d %H:%M:%S GMT", "%Y-%m-%d %H:%M UTC", "%Y%m%dT%H%M%SZ", "%a, %d %b %Y %H:%M:%S GMT")),
        lambda time: f"{time:%Y-%m-%d %H:%M:%S %Z}",
        lambda time: f"{time:%d/%m/%Y %H:%M} Europe/London",
        lambda time: f"{time.isoformat()}[Europe/London]",
        lambda time: f"{time.astimezone(ZoneInfo('Asia/Kolkata')):%Y-%m-%d %H:%M:%S} GMT+05:30",
    ],
)
def test_a_zone_in_the_text_is_obeyed_whatever_is_declared(tmp_path, write):
    (tmp_path / "r.csv").write_text(text(lambda time: f'"{write(time)}"'))
    assert read(tmp_path, tmp_path / "r.csv")[0] == EXPECTED
    assert read(tmp_path, tmp_path / "r.csv", timezone="Asia/Tokyo")[0] == EXPECTED


def test_the_zone_of_bare_times_can_be_declared(tmp_path):
    (tmp_path / "r.csv").write_text(text(in_utc("%Y-%m-%d %H:%M:%S")))
    assert read(tmp_path, tmp_path / "r.csv", timezone="UTC")[0] == EXPECTED


def test_a_zone_name_with_several_meanings_is_asked(tmp_path):
    (tmp_path / "r.csv").write_text(text(lambda time: f"{time.astimezone(ZoneInfo('Asia/Shanghai')):%F %T} CST"))
    with pytest.raises(InputError, match="such as CST"):
        read(tmp_path, tmp_path / "r.csv")
    assert read(tmp_path, tmp_path / "r.csv", timezone="Asia/Shanghai")[0] == EXPECTED


def test_sparks_int96_asks_for_its_zone(shared, tmp_path):
    path = shared / "faults/tables/records-spark-int96.parquet"
    with pytest.raises(InputError, match="INT96.*demand.format.timezone"):
        read(tmp_path, path)
    (row,), _ = read(tmp_path, path, timezone="UTC")
    assert row == (dt.datetime(2026, 6, 9, tzinfo=dt.UTC).timestamp(), 120.1, 30.2)


@pytest.mark.parametrize("header", ["id,msisdn", "id,imsi", "msisdn,id"])
@pytest.mark.parametrize("suffix", ["csv", "parquet"])
def test_the_device_is_the_column_that_repeats(tmp_path, header, suffix):
    lines = [f"{row},{358401 + row % 2}" if header.startswith("id") else f"{row % 2 + 7},{row}" for row in range(6)]
    (tmp_path / "r.csv").write_text(
        f"{header},time,lon,lat\n" + "".join(f"{line},{1711866600 + row},1,1\n" for row, line in enumerate(lines))
    )
    duckdb.execute(f"COPY (FROM '{tmp_path}/r.csv') TO '{tmp_path}/r.parquet'")
    split.split_records([tmp_path / f"r.{suffix}"], None, RecordFormat(), tmp_path / "parts")
    (part,) = split.read_parts(tmp_path / "parts", RecordFormat(), ZONE, StageDiagnostics(what=""))
    assert np.unique(part.device, return_counts=True)[1].tolist() == [3, 3]


def by_cell(folder, records, towers, **layout):
    """`records` is the cell's header and then its values. Return the longitudes that they are given."""
    header, *cells = records
    lines = (f"a,{1711866600 + row},{cell}\n" for row, cell in enumerate(cells))
    (folder / "r.csv").write_text("".join([f"device,time,{header}\n", *lines]))
    (folder / "t.csv").write_text(towers)
    return [row[1] for row in read(folder, folder / "r.csv", towers=folder / "t.csv", **layout)[0]]


IN_TWO_COLUMNS, WITH_A_DASH = "lac,ci,lon,lat\n1,7,10,5\n2,7,20,5\n", "cell,lon,lat\n1-7,10,5\n2-7,20,5\n"


@pytest.mark.parametrize("records", [("lac,ci", "2,7", "1,7"), ("cell", "2-7", "1-7")])
@pytest.mark.parametrize("towers", [IN_TWO_COLUMNS, WITH_A_DASH])
def test_a_cell_is_known_by_its_area_and_id(tmp_path, records, towers):
    assert by_cell(tmp_path, records, towers) == [20, 10]


def test_a_key_may_be_any_columns(tmp_path):
    layout = {"columns": {"cell": ["site", "sector"]}, "tower_columns": {"cell": ["mast", "face"]}}
    towers = IN_TWO_COLUMNS.replace("lac,ci", "mast,face")
    assert by_cell(tmp_path, ("sector,site", "7,2", "7,1"), towers, **layout) == [20, 10]


@pytest.mark.parametrize(
    ("records", "towers", "cause"),
    [
        (("cell", "7"), "cell,lon,lat\n7,10,5\n7,20,5\n", r"t.csv, row 3: has the cell '7' again"),
        (("cell", "7"), IN_TWO_COLUMNS, "several areas with the same cell id"),
        (("cell", "1_7"), WITH_A_DASH, "A record has '1_7', and the table has '2-7'"),
    ],
)
def test_cells_that_cannot_be_placed_are_an_error(tmp_path, records, towers, cause):
    with pytest.raises(InputError, match=cause):
        by_cell(tmp_path, records, towers)


def test_a_typographic_minus_and_full_width_digits(tmp_path):
    wide = text().replace("-3.5", "\u22123.5").replace("2024", "\uff12\uff10\uff12\uff14").replace("51", "\uff15\uff11")
    (tmp_path / "r.csv").write_text(wide, encoding="utf-8")
    assert read(tmp_path, tmp_path / "r.csv")[0] == EXPECTED


@pytest.mark.parametrize(
    ("in_towers", "in_records"),
    [("1 001", "1001"), ('"1,001"', "1001"), ("1\u202f001", "1001"), ("\uff11001", "1001"), ("1.001", "1.001")],
)
def test_a_cell_id_as_a_spreadsheet_shows_it(tmp_path, in_towers, in_records):
    (tmp_path / "t.csv").write_text(f"cell,lon,lat\n{in_towers},-3.5,51.25\n7,1,1\n", encoding="utf-8")
    (tmp_path / "r.csv").write_text(text().replace("lon,lat", "cell").replace("-3.5,51.25", in_records))
    assert read(tmp_path, tmp_path / "r.csv", towers=tmp_path / "t.csv")[0] == EXPECTED
