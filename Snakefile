"""Run from a checkout: `snakemake --cores all [--configfile CONFIG]`. The rules are the packaged ones."""

from pathlib import Path

CHECKOUT = Path(workflow.basedir)
DEFAULT_CONFIG = CHECKOUT / "data" / "helsinki" / "config.yaml"


include: "pipeline/railfeeder/workflow/Snakefile"


# Snakemake takes no default target from an included file.
rule default:
    input:
        rules.all.input,
