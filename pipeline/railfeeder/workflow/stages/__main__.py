"""Run one stage for the workflow. Standard input has two lines of JSON: its rule's `settings` and `files` params."""

import argparse
import json
import sys
import time
import traceback
from importlib import import_module
from pathlib import Path

from railfeeder.common.errors import InputError, NoPlanError
from railfeeder.common.process import finish, peak_mb, start
from railfeeder.io.files import write_json
from railfeeder.workflow.client import PREFLIGHT
from railfeeder.workflow.receipts import job_name, recorded
from railfeeder.workflow.stages.job import FAILURE_FILE, Job


def main(words: list[str] | None = None) -> int:
    """Return the exit status. A user's error is left in a file, for the command that started the workflow to show."""
    if (words or sys.argv[1:]) == [PREFLIGHT]:
        try:
            return int(import_module("railfeeder.workflow.preflight").main())
        except KeyboardInterrupt:
            return 130
    parser = argparse.ArgumentParser()
    parser.add_argument("name")
    parser.add_argument("--threads", type=int)
    parser.add_argument("--log", type=Path)
    arguments, started = parser.parse_args(words), time.monotonic()
    settings, files = map(json.loads, sys.stdin)
    job = Job(**vars(arguments), **files)
    job.log.write_text(json.dumps(settings | files, indent=1, ensure_ascii=False) + "\n", encoding="utf-8")
    try:
        receipt = recorded(job_name(job.name, files["wildcards"]), settings["file_hashes"], job.outputs.values())
        with job.meter.drawn(), receipt:
            stage = import_module(f"railfeeder.workflow.stages.{job.name}")
            done = stage.run(stage.Settings.model_validate(settings["values"]), job)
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
    with job.log.open("a", encoding="utf-8") as log:
        print(f"Peak memory: {peak_mb():.0f} MB", file=log)
    return 0


if __name__ == "__main__":
    start()
    sys.exit(finish(main()))
