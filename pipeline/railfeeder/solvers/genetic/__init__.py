"""The genetic algorithm of Sun et al. (2018), with a population for each train.

`chromosomes` and `operators` are the compiled loops, and `population` runs them for one train. `run_pool` fits the runs
that all the populations found to the one fleet, and `ga` puts these steps together.
"""
