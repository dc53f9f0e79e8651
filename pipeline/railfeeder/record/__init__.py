"""The record of a running service: one SQLite database, with its own versioned schema. See docs/formats.md.

`events` is only ever added to, and holds no name, phone or door. The other tables hold what now stands, are written
in the same transactions, and can be erased.
"""
