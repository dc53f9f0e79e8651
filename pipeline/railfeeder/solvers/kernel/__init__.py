"""The one account of a run's times and cost, which the search, the pricing and the remedies share.

`halves` times the loaded part of a run, `links` the empty driving between two of them, and `blocks` a bus's day.
"""
