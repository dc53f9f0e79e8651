"""Small files and independent checks that tests and benchmarks share."""
