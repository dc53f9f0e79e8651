"""OSRM's own programs, from the `osrm-bindings` package in an environment of its own."""

import os
import shutil
import socket
import subprocess
import time
from contextlib import contextmanager
from pathlib import Path

PYTHON = Path(os.environ.get("OSRM_PYTHON") or Path(__file__).resolve().parents[2] / ".venv-osrm/bin/python")


def package():
    asked = subprocess.check_output([PYTHON, "-c", "import osrm; print(osrm.__path__[0])"], text=True)
    return Path(asked.strip())


def prepare(extract, folder):
    """Extract, partition and customize for a car, and return the base path of the result."""
    home, copy = package(), shutil.copyfile(extract, folder / f"city{''.join(extract.suffixes)}")
    base = folder / "city.osrm"
    for program, *arguments in (
        ("extract", "-p", home / "share/profiles/car.lua", copy),
        ("partition", base),
        ("customize", base),
    ):
        subprocess.run([home / f"bin/osrm-{program}", *arguments], check=True, capture_output=True)
    return base


@contextmanager
def serving(base, *options):
    """Run the real server on loopback, and yield its URL."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    command = [package() / "bin/osrm-routed", "-a", "MLD", "-i", "127.0.0.1", "-p", str(port), *options, base]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as server:
        try:
            for _ in range(200):
                with socket.socket() as client:
                    if client.connect_ex(("127.0.0.1", port)) == 0:
                        break
                time.sleep(0.1)
            yield f"http://127.0.0.1:{port}"
        finally:
            server.kill()
