"""Read a timetable that the planner has edited, join its runs into blocks, and score it."""
