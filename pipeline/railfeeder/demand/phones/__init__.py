"""Estimate rail trips from phone records.

`split` reads the files into parts, `stays` cleans them, and `scan` gathers each part's evidence. `rail_trips` turns
the evidence into an average day's trips with `estimate`, and `riders` gives the trips homes and protects privacy.
Until that last step the data is about single devices, so none of it is kept.
"""
