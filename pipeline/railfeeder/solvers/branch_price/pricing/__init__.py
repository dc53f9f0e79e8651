"""The pricing problem: find runs of negative reduced cost, bound the least, or enumerate all runs below a limit.

It is a shortest-path problem with resources for each slot and vehicle type. `pricer` is the way in. It builds each
slot's `graph` once, and for given duals hands `tasks` to the compiled loop in `slots`. For each task, that loop puts
the duals and the branching `decisions` on the graph (`prices`), fills a table of `completion` bounds (with `simd`), and
runs the `labelling` algorithm, whose `labels` grow outwards from the station. `closing` prices a half's far end, and
`joins` prepares the halves of the other direction that it may be joined to.
"""
