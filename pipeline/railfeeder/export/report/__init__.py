"""The planner's report and the drivers' sheets, as HTML. Their templates and scripts are in `assets/`."""
