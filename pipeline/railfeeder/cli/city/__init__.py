"""Getting started with a new city."""
