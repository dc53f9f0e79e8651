"""Experiments that solve an instance several ways and compare the results."""
