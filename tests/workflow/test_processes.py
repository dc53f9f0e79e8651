import os
import signal
import subprocess
import sys

import pytest

from railfeeder.common.errors import InputError
from railfeeder.workflow.processes import JobCrashError, call_in_new_process
from railfeeder.workflow.stages.runner import write_usage


def test_a_job_has_its_callers_folder_streams_and_errors(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    call_in_new_process("builtins", "exec", "import os; print(os.getcwd())")
    assert capfd.readouterr().out == f"{tmp_path}\n"
    with pytest.raises(InputError, match="^a fault$"):
        call_in_new_process("builtins", "exec", "import railfeeder; raise railfeeder.InputError('a fault')")
    with pytest.raises(JobCrashError, match="(?s)Traceback.*ZeroDivisionError"):
        call_in_new_process("builtins", "exec", "1 / 0")
    with pytest.raises(JobCrashError, match="was killed"):
        call_in_new_process("signal", "raise_signal", signal.SIGKILL)


def test_a_job_ends_with_its_caller():
    job = "import time; print('started', flush=True); time.sleep(600)"
    caller = f"from railfeeder.workflow.processes import *; call_in_new_process('builtins', 'exec', {job!r})"
    with subprocess.Popen([sys.executable, "-c", caller], stdout=subprocess.PIPE, text=True) as process:
        assert process.stdout.readline() == "started\n"
        process.kill()
        assert process.stdout.read() == ""  # The job holds this open while it lives.


def test_the_usage_table_has_the_processes_cpu_time(tmp_path):
    before_s = sum(os.times()[:4])
    write_usage(tmp_path / "job.tsv", 1.5)
    header, row = (line.split("\t") for line in (tmp_path / "job.tsv").read_text().splitlines())
    usage = dict(zip(header, map(float, row), strict=True))
    assert usage["s"] == 1.5
    assert before_s - 0.01 <= usage["cpu_time"] <= sum(os.times()[:4]) + 0.05
    assert usage["max_rss"] > 10


def test_a_snakemake_plugin_can_load_pandas(tmp_path):
    (plugin := tmp_path / "snakemake_report_plugin_mock").mkdir()
    (plugin / "__init__.py").write_text(
        "import os, pandas\nprint(pandas.Series([1, 2]).sum(), flush=True)\nos._exit(0)"
    )
    command = [sys.executable, "-m", "railfeeder.workflow", "-n"]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(tmp_path), *sys.path])}
    assert subprocess.check_output(command, cwd=tmp_path, env=environment, text=True) == "3\n"
