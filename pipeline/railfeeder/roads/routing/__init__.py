"""Snap points to the streets, and find the fastest paths between them."""
