import datetime as dt
import zipfile
from pathlib import Path

import geopandas
import pytest
import shapely

from railfeeder.common.errors import InputError
from railfeeder.config.base import Table
from railfeeder.config.load import load_project
from railfeeder.config.places import StationLine
from railfeeder.io.headers import WantedColumns
from railfeeder.io.layers import read_layer
from railfeeder.io.tables import read_table
from railfeeder.io.text import decode_text
from railfeeder.rail.diagnostics import TrainDiagnostics
from railfeeder.rail.feed import Feed
from railfeeder.rail.station_calls import gtfs_trains
from support.feeds import STOPS, feed
from support.town import write_city

PATH = Path("t.csv")


def table(names):
    return "id,lon,lat\n" + "".join(f"{name},1,2\n" for name in names)


def decode(content, encoding=None, **options):
    warnings = []
    return decode_text(PATH, content, encoding, warnings.append, **options).text, warnings


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1250", ["Wrocław Główny"]),
        ("cp1250", ["Kroměříž", "Třebíč"]),
        ("cp1251", ["Новокузнецкая"]),
        ("cp932", ["渋谷駅前"]),
        ("cp932", ["コミュニティセンター", "ニュータウン", "市役所", "中央病院"]),
        ("euc-kr", ["서울역", "동대문"]),
        ("gbk", ["北京西站", "张伟"]),
        ("cp1252", ["Søren", "Nørreport", "Næstved", "Rådhuspladsen"]),
        ("cp1252", ["Gare de l’Est", "Hôtel de Ville", "République"]),
        ("utf-16", ["Città Studi"]),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_an_encoding_is_detected_and_named_with_a_sample(encoding, names):
    text, (warning,) = decode(table(names).encode(encoding))
    assert text == table(names)
    assert warning.startswith("t.csv is not UTF-8, and was read as ")
    assert f"as in '{names[0]}'" in warning


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "text",
    [
        "",
        "é",
        "联通",
        "a,b\n1,2\x1a",
        "ID3,é\n\x1a",
        "phone\n+AGE-\n~{<:~}\n",
        'note\n<meta charset="koi8-r">\né\n',
        "a,b\n" * 100_000 + "Győr,1\n",
    ],
    ids=range(8),
)
def test_unicode_is_always_right(text, encoding):
    decoded, warnings = decode(text.encode(encoding))
    assert decoded == text
    assert len(warnings) == (encoding == "utf-16")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "gbk"])
def test_the_start_of_a_file_may_end_within_a_character(encoding):
    whole = table(["北京西站", "人民广场"] * 10) + "张伟"
    assert decode(whole.encode(encoding)[:-1], whole_file=False)[0] == whole[:-1]


def test_a_private_files_warning_has_no_sample():
    (warning,) = decode(table(["Wrocław Główny"]).encode("cp1250"), private=True)[1]
    assert "read as cp1250." in warning
    assert "Wroc" not in warning


def test_a_file_that_is_partly_utf8_shows_its_garbled_text():
    (warning,) = decode("id\nSão João\n".encode() + "Olhão,Conceição".encode("cp1252"))[1]
    assert "as in 'S" in warning
    assert "São João" not in warning


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("Windows-1250", ["Győr"]),
        ("big5", ["臺北車站", "中山國小"]),
        ("cp932", ["コミュニティセンター", "ニュータウン"]),
        ("cp1252", ["Søren", "Müller", "José", "Città Studi"]),
        ("cp1252", ["Central"]),
        ("utf-16", ["Győr"]),
        ("utf8", ["Győr"]),
    ],
)
def test_a_stated_encoding_overrules_detection(tmp_path, encoding, names):
    (tmp_path / "t.csv").write_bytes(table(names).encode(encoding))
    source, warnings = Table(path=tmp_path / "t.csv", encoding=encoding), []
    rows = read_table(source, WantedColumns(("id", "lon", "lat")), max_rows=10, warn=warnings.append)
    assert ([row.text("id") for row in rows], warnings) == (names, [])


@pytest.mark.parametrize(
    ("actual", "stated", "message"),
    [
        ("cp1250", "utf8", "t.csv, line 2: is not in utf-8"),
        ("cp1250", "latin99", "t.csv: 'latin99' is no encoding"),
        ("cp1250", "hex", "t.csv: 'hex' is no encoding"),
        ("cp1250", "utf-16", "t.csv, line .*: is not in utf-16"),
        ("utf-8", "cp1252", "t.csv: is in utf-8, not cp1252"),
        ("utf-8-sig", "cp1250", "t.csv: is in utf-8, not cp1250"),
        ("utf-16", "cp1250", "t.csv: is in utf-16, not cp1250"),
    ],
)
def test_a_wrong_or_unknown_encoding_names_the_file(actual, stated, message):
    with pytest.raises(InputError, match=message):
        decode(table(["Győr"]).encode(actual), stated)


def test_a_feed_is_read_in_the_encoding_that_is_detected_or_stated(tmp_path):
    path = feed(tmp_path, ["a rail week 0123a,07:00:00 E,08:00:00"], stops=None).path
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr("feed/stops.txt", STOPS.replace("Central", "Wrocław Główny").encode("cp1250"))

    def warnings(source):
        diagnostics, station = TrainDiagnostics(), StationLine(name="Wrocław Główny")
        assert gtfs_trains(Feed(source), station, dt.date(2024, 5, 15), "Europe/Berlin", diagnostics)
        return diagnostics.departures.warnings

    (warning,) = warnings(path)
    assert warning.startswith("gtfs.zip: stops.txt is not UTF-8, and was read as cp1250, as in 'Wrocław Główny'")
    with pytest.raises(InputError, match=r"gtfs\.zip/stops\.txt, line 3: is not in utf-8"):
        warnings(Table(path=path, encoding="utf-8"))
    with zipfile.ZipFile(path) as archive:
        texts = {name: archive.read(name).removeprefix("\ufeff".encode()) for name in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in texts.items():
            archive.writestr(name, content)
    assert warnings(Table(path=path, encoding="cp1250")) == []


def test_a_config_states_its_encoding_in_a_comment(tmp_path):
    path = write_city(tmp_path)
    text = path.read_text(encoding="utf-8").replace("Yard", "Wrocław Główny")

    def load(first_line):
        path.write_bytes((first_line + text).encode("cp1250"))
        project = load_project(path)
        return project.config.depots[0].name, project.migration_notes

    assert load("# encoding: windows-1250\n") == ("Wrocław Główny", ())
    assert load("")[1][0].startswith("config.yaml is not UTF-8, and was read as ")
    with pytest.raises(InputError, match=r"config\.yaml: 'latin99' is no encoding"):
        load("# encoding: latin99\n")


def test_a_shapefile_with_no_cpg_file(tmp_path):
    path = tmp_path / "stops.shp"
    geopandas.GeoDataFrame({"id": ["Győr"]}, geometry=[shapely.Point(1, 2)], crs=4326).to_file(path, encoding="cp1250")

    def read(source):
        warnings = []
        (feature,) = read_layer(source, WantedColumns(("id",)), warn=warnings.append)
        return feature.row.text("id"), warnings

    assert read(path) == ("Győr", [])
    path.with_suffix(".cpg").unlink()
    assert "was read as ISO-8859-1, as in 'Gyõr'" in read(path)[1][0]
    assert read(Table(path=path, encoding="cp1250")) == ("Győr", [])


def test_geojson_that_is_not_utf8(tmp_path):
    point = '{"type": "Feature", "properties": {"id": "Győr"}, "geometry": {"type": "Point", "coordinates": [1, 2]}}'
    (tmp_path / "a.geojson").write_bytes(point.encode("cp1250"))
    with pytest.raises(InputError, match=r"a\.geojson: is not in utf-8\. Give the right `encoding`"):
        read_layer(tmp_path / "a.geojson", WantedColumns(("id",)))
    (feature,) = read_layer(Table(path=tmp_path / "a.geojson", encoding="cp1250"), WantedColumns(("id",)))
    assert feature.row.text("id") == "Győr"
