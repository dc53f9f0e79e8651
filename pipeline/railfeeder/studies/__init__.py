"""Questions that take many plans: which stations, how many buses, a fixed route instead, a day booked as it comes."""
