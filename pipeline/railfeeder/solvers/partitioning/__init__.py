"""The set-partitioning model: choose runs so that each point is served once and every run has a bus.

The rows are built by `network`, as a time-space network of buses, with a `driver_network` and the rows
 for branching from `run_counts`. `flow`
turns runs into the model's `columns`, and `handovers` finds where each run takes its bus or gives it back. `cuts` holds
extra rows that tighten the relaxation. `set_partitioning` writes the model out for HiGHS. `assign` turns the chosen
runs into blocks, by the vehicle scheduling in `chains`.
"""
