"""Simulated phone records for a real place. It is the estimator's adversary, and the two share no code or constant."""
