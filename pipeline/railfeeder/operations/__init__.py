"""A plan after riders have been told their times: its promises, and every change to it.

A `Ledger` holds the promises, and `revise` applies `BookingChanges` to it. `replan` takes those changes from the
user's files, and `Desk` from a caller.
"""
