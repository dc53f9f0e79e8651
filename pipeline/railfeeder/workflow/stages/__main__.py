"""Run one stage for the workflow. Its settings come as JSON on standard input."""

import argparse
import json
import sys
import time
import traceback
from importlib import import_module
from pathlib import Path

from railfeeder.common.errors import InputError, NoPlanError
from railfeeder.common.process import finish, start
from railfeeder.io.files import write_json
from railfeeder.workflow.stages.job import FAILURE_FILE, Job
from railfeeder.workflow.stages.settings import STAGES


def main() -> int:
    parser = argparse.ArgumentParser()
    parser.add_argument("stage", choices=STAGES)
    parser.add_argument("--threads", type=int)
    parser.add_argument("--log", type=Path)
    for files in ("--inputs", "--outputs"):
        parser.add_argument(files, type=Path, nargs="*")
    arguments, order, started = parser.parse_args(), json.load(sys.stdin), time.monotonic()
    job = Job(arguments.stage, arguments.inputs, arguments.outputs, arguments.log, arguments.threads, order["extra"])
    job.log.write_text(json.dumps(order, indent=1, ensure_ascii=False) + "\n", encoding="utf-8")
    try:
        settings = STAGES[job.name].settings.model_validate(order["settings"])
        done = import_module(f"railfeeder.workflow.stages.{job.name}").run(settings, job)
    except (InputError, NoPlanError) as error:
        write_json(FAILURE_FILE, {"exit_status": error.exit_status, "message": str(error)})
        with job.log.open("a", encoding="utf-8") as log:
            print(error, file=log)
        return error.exit_status
    except KeyboardInterrupt:
        return 130
    except Exception:
        with job.log.open("a", encoding="utf-8") as log:
            traceback.print_exc(file=log)
        raise
    job.say(f"{done} ({time.monotonic() - started:.1f} s)")
    return 0


if __name__ == "__main__":
    start()
    sys.exit(finish(main()))
