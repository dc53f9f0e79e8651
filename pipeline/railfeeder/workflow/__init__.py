"""The Snakemake rules, and what decides when each must run again."""
