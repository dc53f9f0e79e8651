"""Many days or many solves, compared in one table and one chart."""
