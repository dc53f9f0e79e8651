"""Large neighbourhood search: ruin and recreate under simulated annealing.

`anneal` is the way in from Python. Each step of the compiled loop in `steps` removes some points (`ruin`) and inserts
them again (`recreate`, with `positions`). Both change the arrays of `state` only through `block_edits`.
"""
