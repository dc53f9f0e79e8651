"""Plans in; what a planner asks of them out: runs and blocks in real time, remedies, delays and figures."""
