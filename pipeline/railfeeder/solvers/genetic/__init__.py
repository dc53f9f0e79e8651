"""The genetic algorithm of Sun et al. (2018), with a population for each train."""
