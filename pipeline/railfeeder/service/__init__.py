"""The planner's rules become an instance: slots, windows and prices."""
