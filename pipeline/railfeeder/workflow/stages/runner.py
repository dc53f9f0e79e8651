"""Run one job's stage in this process, and leave its log, its receipt and its use of time and memory."""

import json
import os
import resource
import sys
import time
from importlib import import_module
from pathlib import Path
from typing import Any

from railfeeder.io.files import write_text
from railfeeder.workflow.receipts import recording
from railfeeder.workflow.stages.job import Job


def run_job(job: Job, settings: dict[str, Any], receipt_name: str) -> None:
    """Run the stage of the job's name. `settings` is the rule's param of that name."""
    started_s = time.monotonic()
    os.environ["OMP_NUM_THREADS"] = str(job.threads)
    description = json.dumps(settings | job.model_dump(mode="json"), indent=1, ensure_ascii=False)
    job.log.write_text(description + "\n", encoding="utf-8")
    with job.meter.showing(), recording(receipt_name, settings["checksums"], job.outputs.values()):
        stage = import_module(f"railfeeder.workflow.stages.{job.name}")
        result = stage.run(stage.Settings.model_validate(settings["values"]), job)
    spent_s = time.monotonic() - started_s
    job.say(f"{result} ({spent_s:.1f} s)")
    write_usage(job.log.with_suffix(".tsv"), spent_s)


def write_usage(path: Path, spent_s: float) -> None:
    """Write this process's seconds, CPU seconds and peak megabytes, under the names that Snakemake gives them.

    A rule's `benchmark:` would measure Snakemake's process together with every job that it has started.
    """
    usages = [resource.getrusage(who) for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)]
    cpu_s = sum(usage.ru_utime + usage.ru_stime for usage in usages)
    peak_mb = max(usage.ru_maxrss for usage in usages) / (2**20 if sys.platform == "darwin" else 2**10)
    write_text(path, f"s\tcpu_time\tmax_rss\n{spent_s:.2f}\t{cpu_s:.2f}\t{peak_mb:.0f}\n")
