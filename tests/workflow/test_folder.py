"""The first tests share one folder, in order."""

import json
import os
import re
import shutil
import signal
import subprocess
import time
from contextlib import chdir
from pathlib import Path

import pytest
import yaml

import railfeeder as api
from railfeeder.common.errors import InputError
from railfeeder.workflow.folder import RESULTS, keep_edited, require_output_folder
from railfeeder.workflow.receipts import OPTIONAL_OUTPUTS
from support.command import RAILFEEDER, kill_all, pending, railfeeder
from support.forked import start_forked
from support.records import RIDER, phone_city, rows
from support.town import BOOKINGS, booking, write_city


@pytest.fixture(scope="module")
def config(tmp_path_factory):
    cancelled = booking("D", 500, 395, status="cancelled")
    path = write_city(tmp_path_factory.mktemp("folder"), [*BOOKINGS, cancelled], sweep={"vehicles": [1]})
    path.with_name("said.txt").write_text(railfeeder("run", path).stdout)
    return path


@pytest.fixture
def out(config):
    return config.parent / "outputs" / "town"


def test_a_warning_reaches_the_terminal_the_summary_and_the_top_of_the_report(config, out):
    warning = "No bus for 1 cancelled booking in bookings.csv."
    assert warning in config.with_name("said.txt").read_text()
    assert warning in json.loads((out / "summary.json").read_text())["warnings"]
    assert warning in re.search(r'id="warnings".*?</ul>', (out / "report.html").read_text(), re.DOTALL)[0]


def test_a_run_with_nothing_to_do_repeats_the_headline(config):
    said = railfeeder("run", config).stdout
    assert "Served 6 of 6 trips" in said
    assert config.with_name("said.txt").read_text().endswith(said)


def test_the_list_of_results_is_whole():
    rules = "".join(path.read_text() for path in (Path(api.__file__).parent / "workflow").glob("*.smk"))
    named = set(re.findall(r'="(?:\{variant\})?((?:public/)?[\w-]+\.\w+)"', rules))
    assert named == {name for name in RESULTS if name not in OPTIONAL_OUTPUTS.values()}


@pytest.mark.parametrize("name", ["timetable.csv", "gtfs.zip", "studies/sweep.csv"])
def test_a_folder_with_the_users_own_files_is_refused_untouched(config, tmp_path, name):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text("mine")
    assert "is not an output folder" in railfeeder("run", config, "--output", tmp_path, status=2).stderr
    assert [path.name for path in tmp_path.iterdir()] == [name.partition("/")[0]]
    assert (tmp_path / name).read_text() == "mine"


def test_an_output_folder_is_known_without_its_work(out, tmp_path):
    shutil.copy(out / "timetable.csv", tmp_path)
    with pytest.raises(InputError, match="'timetable.csv'"):
        require_output_folder(tmp_path)
    shutil.copy(out / "summary.json", tmp_path)
    require_output_folder(tmp_path)


def test_a_folder_with_no_receipts_keeps_what_was_edited_after_its_run(tmp_path):
    (tmp_path / "logs").mkdir()
    for name, age_s in (("riders.csv", 100), ("logs/export.log", 99), ("timetable.csv", 10)):
        (tmp_path / name).write_text(name)
        os.utime(tmp_path / name, (0, time.time() - age_s))
    with chdir(tmp_path):
        assert [copy.read_text() for _, copy in keep_edited([])] == ["timetable.csv"]


def test_damaged_files_are_rebuilt_and_an_edited_result_is_kept(config, out):
    names = ("timetable.csv", "report.html", "plan.json", "work/network.npz", "work/trains.json")
    before = {name: (out / name).read_bytes() for name in names}
    (out / "timetable.csv").write_bytes(before["timetable.csv"].replace(b"V1", b"V9"))
    assert pending(config) == {"export"}
    assert not (out / "edited").exists()
    for name in names[1:]:
        (out / name).write_bytes(before[name][:100])
    assert "timetable.csv is not as it was written" in railfeeder("run", config).stdout
    assert {name: (out / name).read_bytes() == before[name] for name in names} == dict.fromkeys(names, True)
    assert b"V9" in next((out / "edited").glob("timetable-*.csv")).read_bytes()
    assert len(list((out / "edited").iterdir())) == 3
    assert pending(config) == set()


def test_a_failed_run_leaves_no_older_result_and_mending_it_costs_nothing(config, out):
    bookings, summary = config.with_name("bookings.csv"), (out / "summary.json").read_bytes()
    sound = bookings.read_bytes()
    bookings.write_bytes(sound.replace(b"lon", b"nol"))
    assert f"Earlier results are in {out / 'previous'}" in railfeeder("run", config, status=2).stderr
    left = {path.name for path in (*out.iterdir(), *out.glob("studies/*")) if path.is_file()}
    assert left == {"roads.graphml"}
    bookings.write_bytes(sound)
    assert "solve" not in railfeeder("run", config).stdout
    assert (out / "summary.json").read_bytes() == summary
    assert not (out / "previous").exists()


def test_a_study_that_is_taken_out_goes(config, out):
    assert (out / "studies/sweep.csv").exists()
    config.write_text(yaml.safe_dump(yaml.safe_load(config.read_text()) | {"sweep": None}))
    (out / "variants/mine").mkdir()
    (out / "previous").mkdir()
    (out / "previous/timetable.csv").write_text("my own")
    (out / "previous/plan.json").write_text("my plan")
    railfeeder("run", config)
    assert (out / "previous/plan.json").read_text() == "my plan"
    assert [path.read_text() for path in out.glob("edited/previous/timetable-*.csv")] == ["my own"]
    assert not (out / "studies").exists()
    assert [path.name for path in out.glob("variants/*")] == ["mine"]
    assert (out / "previous/studies/sweep.csv").exists()
    assert pending(config) == set()


def test_a_run_that_stops_at_a_new_plan_leaves_no_export_of_the_old_one(config, out):
    config.write_text(config.read_text().replace("vehicles: 2", "vehicles: 3"))
    railfeeder("run", config, "--", "--until", "solve")
    assert {"plan.json", "messages.csv", "promises.json"} & {path.name for path in out.iterdir()} == {"plan.json"}


def wait_for_job(config, log, is_running):
    while is_running() and not (config.parent / "outputs/town/logs" / log).exists():
        time.sleep(0.005)


def test_bookings_edited_during_a_run_and_put_back_leave_no_wrong_plan(tmp_path):
    config, bookings = write_city(tmp_path), tmp_path / "bookings.csv"
    sound = bookings.read_text()
    with start_forked(["run", config, "--cores", "1"]) as command:
        wait_for_job(config, "roads.log", command.process.is_alive)
        bookings.write_text("\n".join(sound.splitlines()[:2]))
        command.process.join()
        assert "was changed while the run was under way" in command.stderr.read_text()
    bookings.write_text(sound)
    assert "Served 6 of 6 trips" in railfeeder("run", config).stdout


@pytest.fixture
def phones(tmp_path):
    return phone_city(tmp_path, [row for device in range(12) for row in rows(f"D{device}", RIDER)])


def device_files(config):
    return list(config.parent.glob("outputs/town/work/devices/*"))


def test_no_file_about_devices_outlives_an_interrupted_run(phones):
    with subprocess.Popen([*RAILFEEDER, "run", phones, "--cores", "1"]) as process:
        wait_for_job(phones, "trips-0.log", lambda: process.poll() is None)
        assert device_files(phones)
        process.send_signal(signal.SIGINT)
    assert not device_files(phones)


def test_the_next_run_deletes_the_files_about_devices_that_a_killed_run_left(phones):
    with start_forked(["run", phones, "--cores", "1"]) as command:
        wait_for_job(phones, "trips-0.log", command.process.is_alive)
        kill_all(command.process.pid)
    assert device_files(phones)
    railfeeder("run", write_city(phones.parent), "--", "--until", "demand")
    assert not device_files(phones)
