import json
import os
import signal
import subprocess
import sys

import pytest

from railfeeder.workflow import client
from railfeeder.workflow.server import stage_server

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="The server forks only on Linux.")


@pytest.fixture(scope="module")
def served():
    with stage_server() as variables:
        yield variables


def start_sites(folder, variables):
    command = [sys.executable, "-I", "-S", client.__file__, "sites", "--threads", "1", "--log", "sites.log"]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    return subprocess.Popen(command, cwd=folder, env=os.environ | variables, text=True, **pipes)


def sites_job(timezone):
    place = {"name": "Here", "lon": 24.9, "lat": 60.2}
    values = {"trains": {}, "timezone": timezone, "stations": [place], "depots": [place | {"name": "Yard"}]}
    files = {"inputs": {}, "outputs": {"sites": "sites.json"}, "wildcards": {}}
    return "\n".join(map(json.dumps, [{"values": values, "file_hashes": {}}, files]))


@pytest.mark.parametrize("server", ["running", "gone"])
def test_a_job_has_its_clients_folder_streams_and_exit_status(tmp_path, served, server):
    variables = served if server == "running" else {client.SERVER: str(tmp_path / "nothing")}
    job = start_sites(tmp_path, variables)
    assert "1 station, 1 depot" in job.communicate(sites_job("Europe/Helsinki"))[0]
    assert (job.returncode, (tmp_path / "sites.json").exists()) == (0, True)
    job = start_sites(tmp_path, variables)
    job.communicate(sites_job(None))
    assert job.returncode == json.loads((tmp_path / "logs" / "failure.json").read_text())["exit_status"] == 2
    job = start_sites(tmp_path, variables)
    assert "Traceback" in job.communicate("not JSON")[1]
    assert job.returncode == 1


def test_a_job_ends_with_its_client(tmp_path, served):
    with start_sites(tmp_path, served) as job:
        # A write beyond the pipe's room returns only once the job is reading.
        job.stdin.write(" " * 1_000_000)
        job.stdin.flush()
        job.send_signal(signal.SIGKILL)
        assert job.stdout.read() == ""  # The job holds this open while it lives.


def test_a_snakemake_plugin_can_load_pandas(tmp_path):
    (plugin := tmp_path / "snakemake_report_plugin_mock").mkdir()
    (plugin / "__init__.py").write_text(
        "import os, pandas\nprint(pandas.Series([1, 2]).sum(), flush=True)\nos._exit(0)"
    )
    command, environment = [sys.executable, "-m", "railfeeder.workflow", "-n"], {"PYTHONPATH": str(tmp_path)}
    assert subprocess.check_output(command, cwd=tmp_path, env=os.environ | environment, text=True) == "3\n"
