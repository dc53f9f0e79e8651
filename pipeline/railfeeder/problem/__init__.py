"""The planning problem: instances, plans, schedules and the checker. It knows no geography and no solver."""
