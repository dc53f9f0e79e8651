import os
import time
from pathlib import Path

import pytest

from railfeeder.common.errors import InputError
from railfeeder.workflow import checksums
from railfeeder.workflow.receipts import Receipt, job_name, open_run, recording, repairs

JOB = job_name("matrices", {})


@pytest.fixture(autouse=True)
def in_output_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_a_large_output_is_still_whole_after_snakemake_has_touched_it(monkeypatch):
    monkeypatch.setattr(checksums, "MOST_HASHED_BYTES", 3)
    output = Path("matrices.npz")
    with recording(JOB, [], [output]):
        output.write_text("large")
    os.utime(output, (1, 1))
    assert Receipt.load(JOB).damaged_files() == []
    output.write_text("other")
    assert Receipt.load(JOB).damaged_files() == [output]


def test_a_damaged_job_stays_due_until_it_has_run_and_no_longer():
    instance, side_file = Path("instance.json"), Path("instance.npz")

    def run_job():
        with recording(JOB, [], [instance]):
            instance.write_text("{}")
            side_file.write_text("matrices")

    count = repairs("matrices")
    run_job()
    assert count({}) == 0
    side_file.unlink()
    assert count({}) == 1
    open_run([], "")
    assert count({}) == 1
    run_job()
    assert count({}) == 1


@pytest.mark.parametrize("when", ["before", "during"])
def test_a_job_whose_input_is_edited_fails_even_if_it_is_put_back(tmp_path, when):
    path = tmp_path / "bookings.csv"
    path.write_text("first")

    def job():
        with recording(JOB, [str(path)], []):
            if when == "during":
                path.write_text("other")
                time.sleep(0.02)
                path.write_text("first")

    open_run([path], "")
    if when == "before":
        path.write_text("other text")
    with pytest.raises(InputError, match="bookings.csv: was changed while the run was under way"):
        job()
