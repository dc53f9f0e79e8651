"""Turn the planner's rules, fleet and demand into an instance, with its slots, windows and prices."""
