"""Many outcomes in; one table and one chart out."""
