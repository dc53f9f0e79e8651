"""Build the graph that a bus drives on: arcs, turns, turn restrictions and timed closures."""
