"""The methods of Sun et al. (2018): the genetic algorithm, the compact MIP and the unsynchronised baseline."""
