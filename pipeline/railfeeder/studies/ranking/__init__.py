"""Which station? Every station of a line, ranked with no full solve."""
