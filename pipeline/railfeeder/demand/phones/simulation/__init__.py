"""Simulated phone records for a real place. They test the estimator, so the two share no code or constant."""
