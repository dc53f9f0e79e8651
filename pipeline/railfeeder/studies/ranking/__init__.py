"""Which station? Every station of a line, ranked by what a feeder adds, from quick plans."""
