"""Write an `Outcome` as the files that people open: tables, feeds, map layers, the summary and the reports."""
