"""The method `exact`: branch, cut and price over runs, with heuristics beside it. See docs/solvers.md."""
