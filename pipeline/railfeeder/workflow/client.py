"""Hand a job to the stage server, or where there is none, become the stage.

This runs as a script with no site packages, as every job waits for it to start.
"""

import marshal
import os
import socket
import sys

SERVER = "RAILFEEDER_STAGE_SERVER"
"""The variable that holds the path of the server's socket."""
PREFLIGHT = "--preflight"
"""In place of a job, this asks for the check of the inputs."""


def main() -> int:
    with socket.socket(socket.AF_UNIX) as server:
        if SERVER not in os.environ or server.connect_ex(os.environ[SERVER]):
            os.execv(sys.executable, [sys.executable, "-m", "railfeeder.workflow.stages", *sys.argv[1:]])
        try:
            socket.send_fds(server, [b"."], [0, 1, 2])
            server.sendall(marshal.dumps((sys.argv[1:], os.getcwd(), dict(os.environ))))  # noqa: PTH109 - slow to import
            return (server.recv(1) or b"\1")[0]
        except KeyboardInterrupt:
            return 130


if __name__ == "__main__":
    sys.exit(main())
