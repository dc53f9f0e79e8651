"""The report and the drivers' sheets."""
