"""The Snakemake rules, the stages that they run, and the care of the output folder."""
