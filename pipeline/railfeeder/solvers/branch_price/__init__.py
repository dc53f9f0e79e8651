"""The method `exact`: branch, cut and price over runs, with primal heuristics beside it. See docs/solvers.md.

`solve` is the way in, and has the one loop. It starts from `first_bound` and an annealed plan, and then shares the
workers between the lower bound and the `heuristics`.

The bound comes from the `tree`. Each branch is solved by `column_generation`, which alternates between the `master`
problem and `pricing`; a large master uses the `first_order` method in place of the simplex method. A fractional branch
is tightened with cuts (`separation`), solved outright (`enumeration`) or split (`branching`). `served_bound` runs the
same tree on the number of riders left out. The tuning is in `parameters`, and the model itself in `partitioning`.
"""
