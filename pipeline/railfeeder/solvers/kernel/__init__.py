"""The one calculation of a bus's times and costs, which the search, the GA, the pricing and the remedies share.

A bus's day is a chain of halves joined by links. `halves` times the loaded part of a run, `links` the empty driving
and standing between two halves, and `duties` pays and limits a driver's day. `blocks`, with its `labels`, chooses the
links and the drivers that keep a bus's whole day within every limit.
"""
