"""Plans in; what a planner asks of them out: runs and duties in real time, remedies, delays and figures."""
