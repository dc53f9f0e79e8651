"""What every layer may use: the clock, geometry, errors and compiled loops."""
