import csv
import io
import zipfile

import pytest

from railfeeder.export.feeds.common import write_feed
from railfeeder.io.headers import WantedColumns
from railfeeder.io.sheets import csv_cell, write_csv
from railfeeder.io.tables import read_table

AWKWARD = ["A\rB", "A\nB", "A\r\nB", 'A"B', "A,B", "A\u2028B", "A\x85B"]


def parsed(content):
    return list(csv.reader(io.StringIO(content.decode(), newline="")))


def read_back(path):
    return [row.text("id") for row in read_table(path, WantedColumns(("id", "riders")), max_rows=10)]


def test_a_line_break_in_an_id_leaves_one_row(tmp_path):
    expected = [["id", "riders"], *([name, "1"] for name in AWKWARD)]
    write_csv(tmp_path / "t.csv", expected[0], expected[1:])
    assert (tmp_path / "t.csv").read_bytes().startswith(b'id,riders\n"A\rB",1\n')
    assert parsed((tmp_path / "t.csv").read_bytes()) == expected
    assert read_back(tmp_path / "t.csv") == AWKWARD
    assert csv_cell("A\rB") == '"A\rB"'
    write_feed(tmp_path / "feed.zip", {"stops": [{"id": name, "riders": 1} for name in AWKWARD]})
    assert parsed(zipfile.ZipFile(tmp_path / "feed.zip").read("stops.txt")) == expected


@pytest.mark.parametrize(
    ("text", "guarded"),
    [
        *((phone, False) for phone in ("+447700900123", "+44 (0)7700 900123", "+1-410-555-0123", "+33.6.39.98.12.34")),
        *((phone, False) for phone in ("+49 30/23125 000", "+44\u00a07700\u00a0900123", "07700 900123")),
        *((other, True) for other in ("+1+1", "+", "+447700900123+A1", "+447700900123\n=A1", "+447700900123;=A1")),
        *((other, True) for other in ("+SUM(123456)", "+123456|'/C calc'!A0", "=447700900123", "'+447700900123")),
    ],
)
def test_only_a_plain_phone_number_goes_unguarded(tmp_path, text, guarded):
    write_csv(tmp_path / "t.csv", ("id", "riders"), [(text, 1)])
    assert parsed((tmp_path / "t.csv").read_bytes())[1][0] == "'" * guarded + text
    assert read_back(tmp_path / "t.csv") == [text]
