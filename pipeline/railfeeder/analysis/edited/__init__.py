"""A timetable that the planner has edited: read, joined up into duties, and scored."""
