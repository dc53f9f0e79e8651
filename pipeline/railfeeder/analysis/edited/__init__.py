"""A timetable that the planner has edited: read, joined up into blocks, and scored."""
