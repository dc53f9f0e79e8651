# Snakemake reads this by itself in a checkout.
nolock: true  # The workflow takes its own lock, which a killed run cannot leave behind.
force-use-threads: true  # Each rule starts a process for its stage, so Snakemake need not start another.
rerun-incomplete: true
scheduler: greedy
