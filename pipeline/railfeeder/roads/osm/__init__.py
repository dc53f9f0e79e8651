"""Download and read road files, and check that they cover the service area."""
