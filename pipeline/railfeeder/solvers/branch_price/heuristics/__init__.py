"""The primal heuristics, which improve the plan while the tree raises the bound.

`portfolio` sets up one turn of a heuristic at a time, and `selector` chooses which. Beside annealing there are diving
(`dive`, or `large_dive` for the first-order method), diving in `neighbourhoods` of a one-way plan, set partitioning
over the runs of many plans (`recombine`), and the `restricted_master` heuristic.
"""
