"""Runs as columns of a set-partitioning model, tied together by a flow of buses."""
